#include "detectors/regression/nested_sums.h"

#include <algorithm>

#include "detectors/core/scratch.h"

namespace breakwatch {

std::vector<double> NestedLagSums(Values x, std::span<const WeightedRun> runs, std::size_t most) {
  const std::size_t size = most + 1;
  // Entry (a, d) is the weighted sum of x[t - a] x[t - a - d].
  Scratch products(size * size, 0.0);
  Scratch entering(size);
  Scratch leaving(size);
  for (const WeightedRun& run : runs) {
    for (std::size_t lag = 0; lag < size; ++lag) {
      const std::size_t start = std::max(run.start, lag);
      if (start < run.end) {
        products[lag] +=
            run.weight * Dot(x.subspan(start, run.end - start), x.subspan(start - lag));
      }
      entering[lag] = lag < run.start ? x[run.start - 1 - lag] : 0;
      leaving[lag] = lag < run.end ? x[run.end - 1 - lag] : 0;
    }
    // Lagging both factors once more moves the run back by a row: one product enters, one leaves.
    for (std::size_t a = 0; a < most; ++a) {
      for (std::size_t b = a; b < most; ++b) {
        products[(a + 1) * size + b - a] +=
            run.weight * (entering[a] * entering[b] - leaving[a] * leaving[b]);
      }
    }
  }

  Scratch moments(size * size);
  Scratch sizes(size);
  double largest = sizes[most] = moments.back() = products[0];
  for (std::size_t a = 1; a < size; ++a) {
    double* row = &moments[(a - 1) * size];
    for (std::size_t d = 0; a + d < size; ++d) {
      row[a - 1 + d] = products[a * size + d] += products[(a - 1) * size + d];
    }
    row[most] = products[a];
    // A sum inherits the rounding of those that it was derived from.
    sizes[a - 1] = largest = std::max(largest, row[a - 1]);
  }
  return NestedSumsOfMoments(moments, sizes);
}

std::vector<double> NestedSumsOfMoments(std::span<double> moments, Values sizes) {
  constexpr double kResolution = 1e-12;
  const std::size_t size = sizes.size();
  // After eliminating i regressors, the last diagonal entry is the sum that they leave.
  std::vector<double> sums(size, moments.back());
  for (std::size_t pivot = 0; pivot + 1 < size; ++pivot) {
    const double* above = &moments[pivot * size];
    for (std::size_t i = pivot + 1; i < size && above[pivot] > kResolution * sizes[pivot]; ++i) {
      const double multiple = above[i] / above[pivot];
      for (std::size_t j = i; j < size; ++j) moments[i * size + j] -= multiple * above[j];
    }
    sums[pivot + 1] = std::max(moments.back(), kResolution * sizes.back());
  }
  return sums;
}

}  // namespace breakwatch
