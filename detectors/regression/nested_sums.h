#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "detectors/core/values.h"

// The residual sums of squares of a target on none, the first, the first two, ... and all of some
// regressors. A collinear one adds nothing. They come from cross products, so the data should be
// centred; sums below 1e-12 of the first are not resolved.

namespace breakwatch {

// Rows from `start` up to but not including `end`, whose squared errors count `weight` times.
struct WeightedRun {
  std::size_t start = 0;
  std::size_t end = 0;
  double weight = 1;
};

// For the regression of `x` on up to `most` of its own lags, over the rows in `runs`. Values before
// the first count as 0. O(rows) for each lag.
std::vector<double> NestedLagSums(Values x, std::span<const WeightedRun> runs, std::size_t most);

// `moments` is a square matrix of cross products, row by row, with the target last; its upper
// triangle is read and overwritten. `sizes` has for each variable the sum of squares against which
// rounding is judged.
std::vector<double> NestedSumsOfMoments(std::span<double> moments, Values sizes);

}  // namespace breakwatch
