#pragma once

#include "detectors/classify/classifier.h"
#include "detectors/classify/root_tests.h"

namespace breakwatch {

// The pull that the true one lies below with this probability; 0 is a unit root. It inverts the
// t-ratio's distribution as Stock (1991) does, so at a half it is Andrews' (1993) median-unbiased
// estimate.
double PullQuantile(const RootTest& test, double probability);

HalfLife EstimateHalfLife(const RootTest& test);

// The steps after which an autoregression's response to a shock has fallen to a half, or infinity.
double HalfLifeOf(Values autoregression);

}  // namespace breakwatch
