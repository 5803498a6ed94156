#pragma once

#include "detectors/breaks/stability.h"

// Tests on the cumulated residuals of a regression of `y` on `x`. Statistics are scaled as in R's
// strucchange, and critical values are simulated for the regressors at hand.

namespace breakwatch {

enum class Residuals { kRecursive, kOrdinary };

// Null: constant coefficients. Brown, Durbin and Evans (1975) with recursive residuals; Ploberger
// and Krämer (1992) with ordinary ones, where the peak also dates the break.
TestResult CusumTest(const Columns& x, Values y, Residuals residuals);

// The same for sums over a moving window, a share `window` of the sample (Chu, Hornik and Kuan,
// 1995).
TestResult MosumTest(const Columns& x, Values y, Residuals residuals, double window = 0.15);

// Inclán and Tiao (1994). Null: a constant variance of Gaussian errors; heavy tails make it reject
// too often.
TestResult InclanTiaoTest(const Columns& x, Values y);

}  // namespace breakwatch
