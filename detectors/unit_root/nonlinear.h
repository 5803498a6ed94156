#pragma once

#include "detectors/unit_root/adf.h"

// Tests of a unit root against adjustment that is not linear. Each works on the series less its
// least-squares trend, with simulated critical values.

namespace breakwatch {

// What decides the regime: the sign of the last deviation (TAR) or of the last change (M-TAR).
enum class Threshold { kLevel, kMomentum };

// Enders and Granger (1998): the F statistic for no adjustment in either regime. The details give
// both speeds, and the p-value of an F test that they are equal, which is valid after a rejection.
TestResult EndersGrangerTest(Values y, Threshold threshold, const UnitRootOptions& options = {});

// Kapetanios, Shin and Snell (2003), against a pull that grows with the distance from the trend.
TestResult KapetaniosShinSnellTest(Values y, const UnitRootOptions& options = {});

}  // namespace breakwatch
