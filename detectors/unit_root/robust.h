#pragma once

#include "detectors/unit_root/detrended.h"

// Unit-root tests that gain power, and keep their size, when some shocks are outliers.

namespace breakwatch {

// Cavaliere and Georgiev's (2009) quasi-maximum-likelihood ADF test, after GLS detrending, as
// Charles and Darné apply it. Shocks are a mixture of two Gaussians; those more likely to come from
// the wider one are the result's outliers. With a trend c defaults to -13.5 + 122/T, which passes
// through the values that Charles and Darné use at T = 60, 65 and 125. Critical values are
// simulated: those of DF-GLS reject too often in short samples.
TestResult CavaliereGeorgievTest(Values y, const GlsOptions& options = {});

// Lima and Xiao's (2010) partially adaptive test: the ADF regression by M-estimation under a
// Student distribution fitted to its residuals. The null distribution mixes the Dickey-Fuller and
// the normal (Hansen, 1995), by the detail `lambda_squared`.
TestResult LimaXiaoTest(Values y, const UnitRootOptions& options = {});

// The probability that sqrt(l) DF + sqrt(1 - l) N(0, 1) is below x, for l = lambda_squared.
double MixedDickeyFullerCdf(const NullDistribution& dickey_fuller, double lambda_squared, double x);

}  // namespace breakwatch
