#pragma once

#include "detectors/inference/test_result.h"
#include "detectors/regression/terms.h"

namespace breakwatch {

struct NonlinearTrendOptions {
  Trend trend = Trend::kLinear;
  int frequencies = 2;  // The most that are considered, from 1 to 5.
};

// Harvey, Leybourne and Xiao (2010). Null: the trend is linear, whether shocks fade or stay.
// Alternative: it has Fourier terms up to `frequencies`. Their constants were not available, so
// they are simulated. The statistic depends on the level; it is given at 5%, with the other
// critical values moved to match, and there is no p-value.
//
// The number of frequencies is chosen both ways, as details: `frequencies_by_tests` drops the
// highest until one is significant (those tests are the parts), and `frequencies_by_bic` compares
// regressions with and without a unit root.
TestResult HarveyLeybourneXiaoTest(Values y, const NonlinearTrendOptions& options = {});

}  // namespace breakwatch
