#pragma once

#include <vector>

#include "detectors/core/values.h"

// Carrying an autoregression forward. Paths go from 0 to `steps` after the last value.

namespace breakwatch {

struct Path {
  std::vector<double> means;
  std::vector<double> variances;
};

struct WeightedPath {
  double weight = 0;
  Path path;
};
Path Mixture(const std::vector<WeightedPath>& parts);

// Half the variance of the last few shocks, and half that of many. No square counts above `cap`.
double RecentVariance(Values shocks, double cap = HUGE_VAL);

// The variance to expect of the next shocks. A storm that has passed counts only as far as the
// present makes it credible.
double ComingVariance(Values shocks);

std::vector<double> Shocks(Values deviations, Values autoregression);

// The expected deviations.
std::vector<double> Continued(Values deviations, Values autoregression, std::size_t steps);

// What is left of a shock of 1.
std::vector<double> ImpulseResponse(Values autoregression, std::size_t steps);

}  // namespace breakwatch
