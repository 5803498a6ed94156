#pragma once

#include "detectors/unit_root/dickey_fuller.h"

// Each result has a trend and a cycle, which add up to the series. The statistic is
// the cycle's standard deviation; nothing is tested.

namespace breakwatch {

// Hodrick and Prescott's filter, in O(T). `smoothing` is their lambda: 1600 suits quarters.
TestResult HodrickPrescottFilter(Values y, double smoothing = 1600);

// Beveridge and Nelson's trend is the long-run forecast, less drift, here from an autoregression of
// the differences. The detail `persistence` is the part of a unit shock that stays.
TestResult BeveridgeNelsonDecomposition(Values y, const LagChoice& lags = {});

}  // namespace breakwatch
