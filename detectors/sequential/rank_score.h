#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "detectors/core/archive.h"
#include "detectors/core/elementary.h"
#include "detectors/core/quick_quantile.h"
#include "detectors/core/random.h"
#include "detectors/core/values.h"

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
  void Insert(Values values);

  // `uniform` is a fresh draw from (0, 1). Also inserts the value.
  double Score(double value, double uniform) {
    return ScoreRatio(value, 1, static_cast<std::uint64_t>(uniform * 0x1p64));
  }

  // The same for value / scale and a draw of 64 random bits, which saves a division and keeps the
  // rank in whole numbers.
  double ScoreRatio(double value, double scale, std::uint64_t bits) {
    const int bin = BinOf(value, scale);
    const std::uint32_t below = bin == 0 ? 0 : at_or_below_[bin - 1];
    const std::uint32_t tied = at_or_below_[bin] - below + 1;
    const std::uint32_t total = at_or_below_.back() + 1;
    Count(bin);
    // The probability (below + uniform * tied) / total, in units of 2^-64.
    const auto share = static_cast<std::uint64_t>(static_cast<std::int64_t>(0x1p48 / total));
    const std::uint64_t scaled = ((below * share) << 16U) + (bits >> 40U) * (share >> 8U) * tied;
    if (QuickNormalQuantile::Covers(scaled)) [[likely]] {
      return QuickNormalQuantile::At(scaled);
    }
    return NormalQuantile(std::min((below + Random::ToUniform(bits) * tied) / total, 1 - 0x1p-53));
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(at_or_below_);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(std::ranges::is_sorted(at_or_below_) &&
                             at_or_below_.back() < kMaxCount);
    }
  }

 private:
  static constexpr int kBins = 64;
  static constexpr std::uint16_t kMaxCount = 60000;

  // Bins are 1/16 wide at 0, 1/4 at 2 and about 1/2 at 4; the last begins at 62.
  static int BinOf(double value, double scale = 1) {
    constexpr double kMiddle = kBins / 2.0;
    const double place = kMiddle * (value / (2 * scale + std::abs(value))) + kMiddle;
    return static_cast<int>(place < kBins - 1 ? place : kBins - 1);
  }

  void Count(int bin) {
    // A window on this is 0 before the bin and 1 from it on, so adding it needs no comparisons.
    static constexpr auto kStep = [] {
      std::array<std::uint16_t, std::size_t{2} * kBins> step{};
      std::fill(step.begin() + kBins, step.end(), 1);
      return step;
    }();
    const bool full = at_or_below_.back() + 1 == kMaxCount;
    for (int i = 0; i < kBins; ++i) at_or_below_[i] += kStep[kBins - bin + i];
    if (full) [[unlikely]] {
      Halve();
    }
  }

  void Halve();

  std::array<std::uint16_t, kBins> at_or_below_{};
};

}  // namespace breakwatch
