#pragma once

#include <cstddef>
#include <vector>

#include "detectors/regression/terms.h"

namespace breakwatch {

// The residual sum of squares of any stretch of a series around its own level or line, in constant
// time, from running sums.
class SegmentCost {
 public:
  // `trend` is kConstant or kLinear.
  SegmentCost(Values y, Trend trend);

  // For the positions from `start` up to but not including `end`.
  double operator()(std::size_t start, std::size_t end) const {
    const auto count = static_cast<double>(end - start);
    const double sum = sums_[end].value - sums_[start].value;
    double cost = sums_[end].square - sums_[start].square - sum * sum / count;
    if (linear_ && end - start > 1) {
      const double middle = static_cast<double>(start + end - 1) / 2;
      const double moment = sums_[end].timed - sums_[start].timed - middle * sum;
      cost -= 12 * moment * moment / (count * (count * count - 1));
    }
    return cost > 0 ? cost : 0;
  }

 private:
  struct Sums {
    double value = 0;
    double square = 0;
    double timed = 0;
  };

  bool linear_;
  std::vector<Sums> sums_;
};

// The same around a regression on any columns, in O(k^3).
class RegressionCost {
 public:
  RegressionCost(const Columns& x, Values y);

  double operator()(std::size_t start, std::size_t end) const;

 private:
  std::size_t width_;         // The columns, and y.
  std::vector<double> sums_;  // By position, the running cross products.
  mutable std::vector<double> moments_;
};

}  // namespace breakwatch
