#pragma once

#include <algorithm>

#include "detectors/core/pair.h"

namespace breakwatch {

// Page's (1954) CUSUM for a shift of either sign in the mean of N(0, 1) scores:
// g = max(0, g + log likelihood ratio), kept for each side.
class PageCusum {
 public:
  // `shift` is the change, in standard deviations, that the chart finds fastest.
  explicit PageCusum(double shift = 1) : shift_(shift) {}

  void Update(double score) {
    const Pair gains = shift_ * (Pair{score, -score} - shift_ / 2);
    sums_ = SidesOf(Larger(PairOf(sums_) + gains, Pair{}));
  }
  void Reset() { sums_ = {}; }

  double upward() const { return sums_[0]; }
  double downward() const { return sums_[1]; }
  double statistic() const { return std::max(upward(), downward()); }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(shift_, sums_);
  }

 private:
  double shift_;
  Sides sums_{};
};

}  // namespace breakwatch
