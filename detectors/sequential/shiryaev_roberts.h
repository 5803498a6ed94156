#pragma once

#include <algorithm>
#include <cmath>

#include "detectors/core/elementary.h"
#include "detectors/core/pair.h"

namespace breakwatch {

// The Shiryaev-Roberts chart for a shift of either sign in the mean of N(0, 1) scores:
// R = (1 + R) * likelihood ratio, kept for each side. Statistics are log R.
class ShiryaevRoberts {
 public:
  // `shift` is the change, in standard deviations, that the chart finds fastest.
  explicit ShiryaevRoberts(double shift = 1)
      : shift_(shift), discount_(std::exp(-shift * shift / 2)) {}

  void Update(double score) {
    ratios_ = SidesOf((1 + PairOf(ratios_)) * discount_ * Tilts(score));
    if (ratio() > kMaxRatio) [[unlikely]] {
      for (double& side : ratios_) side = std::min(side, kMaxRatio);
    }
  }
  void Reset() { ratios_ = {}; }

  double upward() const { return Log(ratios_[0]); }
  double downward() const { return Log(ratios_[1]); }
  double statistic() const { return Log(ratio()); }

  // The larger R itself, which can be compared without a logarithm.
  double ratio() const { return std::max(ratios_[0], ratios_[1]); }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(shift_, discount_, ratios_);
  }

 private:
  // Far above any threshold, and low enough that their product is finite.
  static constexpr double kMaxExponent = 200;
  static constexpr double kMaxRatio = 1e200;

  // R below 1 is no evidence at all; reporting it as 0 keeps the statistic finite.
  static double Log(double ratio) { return std::log(std::max(ratio, 1.0)); }

  // e^x and e^-x for x = shift * score: the nearest entry of a table, times a short series.
  Pair Tilts(double score) const {
    constexpr double kSteps = 64;  // To a unit of x.
    constexpr int kReach = 128;
    static constexpr auto kTable = [] {
      std::array<Sides, 2 * kReach + 1> table{};
      for (int i = -kReach; i <= kReach; ++i)
        table[kReach + i] = {Exp(i / kSteps), Exp(-i / kSteps)};
      return table;
    }();
    const double place = kSteps * shift_ * score;
    if (!(std::abs(place) < kReach)) [[unlikely]] {
      const double x = std::clamp(shift_ * score, -kMaxExponent, kMaxExponent);
      return Pair{Exp(x), Exp(-x)};
    }
    const double rounded = place + kRounder;
    const auto nearest = static_cast<std::int32_t>(std::bit_cast<std::uint64_t>(rounded));
    const double rest = (place - (rounded - kRounder)) * (1 / kSteps);
    const double square = rest * rest;
    const double even = 1 + square * (1. / 2 + square * (1. / 24));
    const double odd = rest * (1 + square * (1. / 6));
    return PairOf(kTable[kReach + nearest]) * Pair{even + odd, even - odd};
  }

  double shift_;
  double discount_;
  Sides ratios_{};
};

}  // namespace breakwatch
