#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "detectors/core/distributions.h"

namespace breakwatch {

// Turns a value into the normal score of its rank among the values before it.
//
// Values fall into fixed bins, and a value's place within its bin is drawn at random. For
// exchangeable values that makes the scores exactly independent and N(0, 1), whatever their
// distribution and however many are tied: they are conformal p-values (Vovk, Gammerman and Shafer,
// 2005). The bins affect only the power, which is best for values of about unit scale.
class RankScore {
 public:
  void Insert(double value) { Count(BinOf(value)); }

  // `uniform` is a fresh draw from (0, 1). Also inserts the value.
  double Score(double value, double uniform) {
    const std::size_t bin = BinOf(value);
    const double below = bin == 0 ? 0 : at_or_below_[bin - 1];
    const double tied = at_or_below_[bin] - below + 1;
    const double probability = (below + uniform * tied) / (at_or_below_.back() + 1);
    Count(bin);
    return QuickNormalQuantile(std::min(probability, 1 - 0x1p-53));
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(at_or_below_);
  }

 private:
  static constexpr std::size_t kBins = 64;
  static constexpr std::uint16_t kMaxCount = 60000;

  // Bins are 1/16 wide at 0, 1/4 at 2 and about 1/2 at 4; the last begins at 62.
  static std::size_t BinOf(double value) {
    const double squeezed = value / (2 + std::abs(value));
    return std::min(static_cast<std::size_t>((squeezed + 1) * (kBins / 2.0)), kBins - 1);
  }

  void Count(std::size_t bin) {
    const auto first = static_cast<std::uint16_t>(bin);
    for (std::uint16_t i = 0; i < kBins; ++i) at_or_below_[i] += i >= first ? 1 : 0;
    if (at_or_below_.back() == kMaxCount) {
      for (std::uint16_t& count : at_or_below_) count /= 2;
    }
  }

  std::array<std::uint16_t, kBins> at_or_below_{};
};

}  // namespace breakwatch
