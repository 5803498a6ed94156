#pragma once

#include "detectors/inference/test_result.h"
#include "detectors/regression/terms.h"

namespace breakwatch {

inline constexpr int kMacKinnonMaxSeries = 6;

// Fills in the critical values (MacKinnon, 2010) for the result's number of observations, and the
// asymptotic p-value (MacKinnon, 1994), of a Dickey-Fuller t-ratio. `series` is 1 for a unit-root
// test, and counts all the series of a cointegrating regression, which must have a constant.
void JudgeByMacKinnon(Trend trend, int series, TestResult& result);

}  // namespace breakwatch
