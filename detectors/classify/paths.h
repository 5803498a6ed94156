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

// The variance to expect of the next shocks: half that of the last few, and half that of many.
double ComingVariance(Values shocks);

std::vector<double> Shocks(Values deviations, Values autoregression);

// The expected deviations.
std::vector<double> Continued(Values deviations, Values autoregression, std::size_t steps);

// What is left of a shock of 1.
std::vector<double> ImpulseResponse(Values autoregression, std::size_t steps);

}  // namespace breakwatch
