#pragma once

#include <algorithm>
#include <cmath>

#include "detectors/core/elementary.h"

namespace breakwatch {

// The Shiryaev-Roberts chart for a shift of either sign in the mean of N(0, 1) scores:
// R = (1 + R) * likelihood ratio, kept for each side. Statistics are log R.
class ShiryaevRoberts {
 public:
  // `shift` is the change, in standard deviations, that the chart finds fastest.
  explicit ShiryaevRoberts(double shift = 1)
      : shift_(shift), discount_(std::exp(-shift * shift / 2)) {}

  void Update(double score) {
    const auto [rising, falling] =
        ExpBothWays(Smaller(Larger(shift_ * score, -kMaxExponent), kMaxExponent));
    upward_ = Smaller((1 + upward_) * discount_ * rising, kMaxRatio);
    downward_ = Smaller((1 + downward_) * discount_ * falling, kMaxRatio);
  }
  void Reset() { upward_ = downward_ = 0; }

  double upward() const { return Log(upward_); }
  double downward() const { return Log(downward_); }
  double statistic() const { return Log(ratio()); }

  // The larger R itself, which can be compared without a logarithm.
  double ratio() const { return std::max(upward_, downward_); }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(shift_, discount_, upward_, downward_);
  }

 private:
  // Far above any threshold, and low enough that their product is finite.
  static constexpr double kMaxExponent = 200;
  static constexpr double kMaxRatio = 1e200;

  // R below 1 is no evidence at all; reporting it as 0 keeps the statistic finite.
  static double Log(double ratio) { return std::log(std::max(ratio, 1.0)); }

  double shift_;
  double discount_;
  double upward_ = 0;
  double downward_ = 0;
};

}  // namespace breakwatch
