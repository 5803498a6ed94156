#pragma once

#include <optional>

#include "detectors/classify/root_fit.h"
#include "detectors/classify/surfaces.h"

// The tests that a classification runs. None of them simulates, and each may throw InfeasibleError.

namespace breakwatch {

struct RootTest {
  TestResult result;
  RootFit fit;
  RootLayout layout;
  QuantileCurve null;
  std::vector<double> y;  // As it was tested.
  int searched_dates = 0;
};

// The augmented Dickey-Fuller test.
RootTest UnbrokenRootTest(Values y, Trend trend);

// The segmented-trend test at dates that were estimated from the same data.
//
// Under a unit root such dates are real only if the differences themselves show the breaks. Where
// they do, the critical values are those for the dates at hand. Where they do not, the dates were
// free to flatter the alternative, and the critical values are those of random walks that each get
// their own best dates. The detail `searched_dates` counts those.
RootTest BrokenRootTest(Values y, const std::vector<std::size_t>& breaks, Trend trend);

// The same test with each step divided by the volatility of its time, if that changes.
std::optional<RootTest> RescaledRootTest(const RootTest& plain);

// An unbroken test by weighted least squares (Boswijk and Zu, 2018). A wild shock counts for little
// in it, but its decay counts in full, which rescaling loses. The usual critical values are only
// roughly right for it.
TestResult WeightedRootTest(const RootTest& plain);

// Whether the breaks improve a stationary autoregression by more than a search for dates would by
// chance.
bool BreaksMatter(Values y, const RootTest& broken);

TestResult StationarityTest(Values y, Trend trend, int bandwidth);
TestResult ParabolaTest(Values y, int lags);

}  // namespace breakwatch
