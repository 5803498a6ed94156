#include "detectors/rarity/window.h"

#include "detectors/core/elementary.h"
#include "detectors/core/values.h"

namespace breakwatch {
namespace {

// Batcher's (1968) odd-even merge sort of four or eight. It has no branches to mispredict.
template <std::size_t kCount>
[[gnu::always_inline]] inline void Sort(std::array<double, kCount>& x) {
  constexpr std::array<std::array<std::size_t, 2>, 19> kPairs{{{0, 1},
                                                               {2, 3},
                                                               {0, 2},
                                                               {1, 3},
                                                               {1, 2},
                                                               {4, 5},
                                                               {6, 7},
                                                               {4, 6},
                                                               {5, 7},
                                                               {5, 6},
                                                               {0, 4},
                                                               {1, 5},
                                                               {2, 6},
                                                               {3, 7},
                                                               {2, 4},
                                                               {3, 5},
                                                               {1, 2},
                                                               {3, 4},
                                                               {5, 6}}};
#pragma GCC unroll 19
  for (std::size_t k = 0; k < (kCount == 4 ? 5 : kPairs.size()); ++k) {
    const auto [i, j] = kPairs[k];
    const double low = Smaller(x[i], x[j]);
    x[j] = Larger(x[j], x[i]);
    x[i] = low;
  }
}

}  // namespace

std::optional<Window::Comparison> Window::Compare(const Layout& layout, double least,
                                                  bool learn_drift) {
  constexpr int kFewestOld = 3;
  constexpr double kMovesForADrift = 4;
  const int fresh = layout.fresh;
  const int old = std::min(filled_ - fresh, kOld);
  if (old < kFewestOld) return std::nullopt;
  // Where blocks are fewer than places, they are repeated.
  const double drift = this->drift();
  const auto level = [&](int age) { return blocks_[age].level + drift * age; };
  std::array<double, kOld> past;
  std::array<double, kMostFresh> latest;
  for (int i = 0; i < kOld; ++i) past[i] = level(fresh + (i < old ? i : i % old));
  for (int i = 0; i < kMostFresh; ++i) latest[i] = level(i & (fresh - 1));
  Sort(past);
  Sort(latest);
  const double before = (past[3] + past[4]) / 2;
  const double after = (latest[1] + latest[2]) / 2;
  const double size = after - before;

  const bool drift_known = slopes_ >= kMovesForADrift;
  if (learn_drift) {
    const double most =
        drift_known ? tuning::kLargestUsual * std::max(steepness_, least) : HUGE_VAL;
    const double slope = std::clamp(drift + 2 * size / (fresh + old), -most, most);
    const bool moved = std::abs(slope) > least / layout.length() + std::abs(drift) / 4;
    const double gain = 1 / (slopes_ = std::min(slopes_ + 1, Channel::Memory(layout.block)));
    slope_ += gain * (slope - slope_);
    steepness_ += gain * (std::abs(slope) - steepness_);
    agreement_ += gain * ((moved ? std::copysign(1.0, slope) : 0) - agreement_);
  }
  if (!drift_known) return std::nullopt;

  // The latest blocks must stay clear of all old ones but the nearest. The lowest of them has most
  // of the say.
  const double held = size > 0 ? std::lerp(after, latest.front(), tuning::kStay) - past[6]
                               : past[1] - std::lerp(after, latest.back(), tuning::kStay);
  double spreads = 0;
  for (int age = 0; age < fresh; ++age)
    spreads += blocks_[age].spread + blocks_[fresh + std::min(age, old - 1)].spread;
  const double unit = spreads / (2 * fresh);
  return Comparison{{size / unit, held / unit, least},
                    before,
                    after,
                    (past[6] - past[1] + latest.back() - latest.front()) / unit};
}

}  // namespace breakwatch
