#pragma once

#include <algorithm>
#include <cmath>

#include "detectors/core/pair.h"

namespace breakwatch {

// Page's CUSUM for a change in the standard deviation of N(0, 1) scores, by the factor `ratio` or
// its inverse. Each side sums log likelihood ratios.
class VarianceCusum {
 public:
  explicit VarianceCusum(double ratio = 2)
      : weights_{(1 - 1 / (ratio * ratio)) / 2, (1 - ratio * ratio) / 2},
        log_ratio_(std::log(ratio)) {}

  void Update(double score) {
    const Pair drifted = PairOf(sums_) + Pair{-log_ratio_, log_ratio_};
    sums_ = SidesOf(Larger(drifted + PairOf(weights_) * (score * score), Pair{}));
  }
  void Reset() { sums_ = {}; }

  double rise() const { return sums_[0]; }
  double fall() const { return sums_[1]; }
  double statistic() const { return std::max(rise(), fall()); }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(weights_, log_ratio_, sums_);
  }

 private:
  Sides weights_;
  double log_ratio_;
  Sides sums_{};
};

}  // namespace breakwatch
