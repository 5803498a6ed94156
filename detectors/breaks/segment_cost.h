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

  std::size_t size() const { return sums_.size() - 1; }

 private:
  struct Sums {
    double value = 0;
    double square = 0;
    double timed = 0;
  };

  bool linear_;
  std::vector<Sums> sums_;
};

// Inserts into the ascending `breaks` the one that lowers the cost most and leaves no segment below
// `shortest`. Returns the saving, or 0 if there is no room.
double AddBestBreak(const SegmentCost& cost, std::size_t shortest,
                    std::vector<std::size_t>& breaks);

}  // namespace breakwatch
