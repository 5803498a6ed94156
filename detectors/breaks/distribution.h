#pragma once

#include <optional>

#include "detectors/core/values.h"
#include "detectors/inference/test_result.h"

// Tests that independent values from `position` on have the same distribution as a reference: the
// values before it, or a given Gaussian.

namespace breakwatch {

struct Gaussian {
  double mean = 0;
  double deviation = 1;
};

struct DistributionOptions {
  std::size_t position = 0;  // May be 0 if `known` is given.
  std::optional<Gaussian> known;
};

// The largest gap between the distribution functions, times sqrt(n1 n2 / (n1 + n2)), or sqrt(n)
// against a known one. Ties make it conservative.
TestResult KolmogorovSmirnovTest(Values y, const DistributionOptions& options);

// Pearson's test, on up to ten bins of equal probability.
TestResult ChiSquareTest(Values y, const DistributionOptions& options);

// Wald's sequential probability ratio test of the reference mean against one `shift` standard
// deviations away, in that direction only, with a 5% chance of missing it. It stops at the lower
// bound, or at the upper one for 1%. The statistic is the highest log likelihood ratio until then,
// and at least 0; the detail `decided_after` counts the observations that the test at 5% took, if
// it ended.
TestResult WaldSequentialTest(Values y, const DistributionOptions& options, double shift = 1);

}  // namespace breakwatch
