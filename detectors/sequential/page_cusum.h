#pragma once

#include <algorithm>

namespace breakwatch {

// Page's (1954) CUSUM for a shift of either sign in the mean of N(0, 1) scores:
// g = max(0, g + log likelihood ratio), kept for each side.
class PageCusum {
 public:
  // `shift` is the change, in standard deviations, that the chart finds fastest.
  explicit PageCusum(double shift = 1) : shift_(shift) {}

  void Update(double score) {
    upward_ = std::max(0.0, upward_ + shift_ * (score - shift_ / 2));
    downward_ = std::max(0.0, downward_ - shift_ * (score + shift_ / 2));
  }
  void Reset() { upward_ = downward_ = 0; }

  double upward() const { return upward_; }
  double downward() const { return downward_; }
  double statistic() const { return std::max(upward_, downward_); }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(shift_, upward_, downward_);
  }

 private:
  double shift_;
  double upward_ = 0;
  double downward_ = 0;
};

}  // namespace breakwatch
