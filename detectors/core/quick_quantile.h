#pragma once

#include <array>
#include <cstdint>

#include "detectors/core/distributions.h"

namespace breakwatch {

// NormalQuantile to within 1e-3, from a table. For the work done on every observation.
// Probabilities are in units of 2^-64.
class QuickNormalQuantile {
 public:
  // Nearer to 0 or 1 the curve bends too fast for chords.
  static bool Covers(std::uint64_t probability) {
    constexpr std::uint64_t kMargin = 7;
    return (probability >> kFractionBits) - kMargin < kSteps - 2 * kMargin;
  }

  static double At(std::uint64_t probability) {
    static const Table table = Tabulate();
    const std::uint64_t i = probability >> kFractionBits;
    const auto fraction = static_cast<std::int64_t>(probability - (i << kFractionBits));
    return table[i] + (table[i + 1] - table[i]) * (static_cast<double>(fraction) * kUnit);
  }

 private:
  static constexpr unsigned kFractionBits = 54;
  static constexpr std::uint64_t kSteps = 1U << (64 - kFractionBits);
  static constexpr double kUnit = 1 / static_cast<double>(std::uint64_t{1} << kFractionBits);
  using Table = std::array<double, kSteps>;

  static Table Tabulate();
};

}  // namespace breakwatch
