#pragma once

#include "detectors/inference/null_distribution.h"
#include "detectors/regression/terms.h"
#include "detectors/unit_root/dickey_fuller.h"

// The augmented Dickey-Fuller test and the procedures built on it. Like every test, these throw
// InfeasibleError if the data cannot carry them.

namespace breakwatch {

struct UnitRootOptions {
  Trend trend = Trend::kConstant;
  LagChoice lags;
};

// Null: a unit root. Alternative: stationary around the trend. Critical values and the p-value are
// MacKinnon's. The detail `root` is the estimated sum of the autoregressive coefficients.
TestResult AdfTest(Values y, const UnitRootOptions& options = {});

// The same, with Dickey and Fuller's (1981) joint F statistics as details and as simulated parts:
// phi1 (no root term or constant) with a constant; phi2 (nor trend) and phi3 (no root term or
// trend) with a trend.
TestResult AdfJointTest(Values y, const UnitRootOptions& options = {});

// Dolado, Jenkinson and Sosvilla-Rivero (1990), at 5%: tests with a trend, then a constant, then
// neither, and stops at a rejection or at a term that the differences need. The result is that of
// the last step, and the parts are all of them.
TestResult SequentialAdfTest(Values y, const LagChoice& lags = {});

// Dickey and Pantula (1987). Null: two unit roots. If that is rejected at 5%, a second part tests
// one against none. The detail `unit_roots` is the number that remains.
TestResult MultipleRootsTest(Values y, const UnitRootOptions& options = {});

// The simulated distribution of the ADF t-ratio.
std::shared_ptr<const NullDistribution> AdfNull(Trend trend, std::size_t length, int lags);

// What rejecting a unit root means, in words: "the series is stationary around ...".
std::string_view StationaryAround(Trend trend);

// No test of a unit root is run on fewer observations.
inline constexpr std::size_t kShortestTested = 10;

}  // namespace breakwatch
