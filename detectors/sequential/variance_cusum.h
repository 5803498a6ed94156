#pragma once

#include <algorithm>
#include <cmath>

namespace breakwatch {

// Page's CUSUM for a change in the standard deviation of N(0, 1) scores, by the factor `ratio` or
// its inverse. Each side sums log likelihood ratios.
class VarianceCusum {
 public:
  explicit VarianceCusum(double ratio = 2)
      : log_ratio_(std::log(ratio)),
        rise_weight_((1 - 1 / (ratio * ratio)) / 2),
        fall_weight_((ratio * ratio - 1) / 2) {}

  void Update(double score) {
    rise_ = std::max(0.0, rise_ + rise_weight_ * score * score - log_ratio_);
    fall_ = std::max(0.0, fall_ - fall_weight_ * score * score + log_ratio_);
  }
  void Reset() { rise_ = fall_ = 0; }

  double rise() const { return rise_; }
  double fall() const { return fall_; }
  double statistic() const { return std::max(rise_, fall_); }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(log_ratio_, rise_weight_, fall_weight_, rise_, fall_);
  }

 private:
  double log_ratio_;
  double rise_weight_;
  double fall_weight_;
  double rise_ = 0;
  double fall_ = 0;
};

}  // namespace breakwatch
