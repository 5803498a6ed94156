#pragma once

#include "detectors/breaks/stability.h"

namespace breakwatch {

// The adaptive interval of homogeneity, after Liptser and Spokoiny: the longest recent stretch over
// which a regression's coefficients can be taken as constant. Ever longer stretches I that end at
// the last observation are compared with their parts J, and pass while for each coefficient
//   |estimate on I - estimate on J| <= critical value * (standard error on I + that on J).
// The statistic is the largest such ratio, and its null is a stable sample. The break is the start
// of the last stretch to pass at 5%; stretches grow by a third, so it is a rough date.
TestResult HomogeneityTest(const Columns& x, Values y);

}  // namespace breakwatch
