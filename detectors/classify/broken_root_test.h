#pragma once

#include <vector>

#include "detectors/inference/test_result.h"
#include "detectors/regression/terms.h"

namespace breakwatch {

// Enough for a year of months, and few enough to keep a classification quick.
inline constexpr int kMostClassifierLags = 12;

// The segmented-trend test at dates that were estimated from the same data.
//
// Under a unit root such dates are real only if the differences themselves show the breaks. Where
// they do, the critical values are simulated for the dates at hand. Where they do not, the dates
// were free to flatter the alternative, and each simulated walk gets its own best dates too.
// The detail `searched_dates` counts those. Throws InfeasibleError.
TestResult BrokenRootTest(Values y, const std::vector<std::size_t>& breaks, Trend trend);

// Whether the breaks improve a stationary autoregression by more than a search for dates would by
// chance.
bool BreaksMatter(Values y, const std::vector<std::size_t>& breaks, Trend trend, int lags);

}  // namespace breakwatch
