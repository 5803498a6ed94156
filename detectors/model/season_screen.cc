#include "detectors/model/season_screen.h"

#include <cstring>
#include <functional>
#include <utility>

#include "detectors/core/scratch.h"
#include "detectors/core/vectorised.h"

namespace breakwatch {
namespace {

// The most phases that are summed side by side, which is how far a fold can overrun its arrays.
constexpr int kOverrun = 32;

// Adds up the `length` cells by phase into `sums`, and returns the sum of squares that the phase
// means explain in a series of `steps`. Two registers of `kBytes` go side by side.
template <std::size_t kBytes>
[[gnu::always_inline]] inline float Fold(const float* cells, int length, int period, int steps,
                                         float* sums) {
  using Floats [[gnu::vector_size(kBytes)]] = float;
  constexpr int kCount = kBytes / sizeof(float);
  static constexpr std::array<float, 16> kFirstPhases{0, 1, 2,  3,  4,  5,  6,  7,
                                                      8, 9, 10, 11, 12, 13, 14, 15};
  const int cycles = steps / period;
  const auto longer = static_cast<float>(steps % period);  // These phases have one value more.
  const Floats none{};
  Floats phases;
  std::memcpy(&phases, kFirstPhases.data(), kBytes);
  Floats in_all = none;
  Floats in_longer = none;
  for (int phase = 0; phase < period; phase += 2 * kCount) {
    Floats low = none;
    Floats high = none;
    for (const float* cycle = cells + phase; cycle < cells + length; cycle += period) {
      Floats next_low;
      Floats next_high;
      std::memcpy(&next_low, cycle, kBytes);
      std::memcpy(&next_high, cycle + kCount, kBytes);
      low += next_low;
      high += next_high;
    }
    std::memcpy(sums + phase, &low, kBytes);
    std::memcpy(sums + phase + kCount, &high, kBytes);
    low *= low;
    high *= high;
    const Floats later = phases + kCount;
    const auto end = static_cast<float>(period);
    in_all += (phases < end ? low : none) + (later < end ? high : none);
    in_longer += (phases < longer ? low : none) + (later < longer ? high : none);
    phases = later + kCount;
  }
  const Floats explained = in_all * static_cast<float>(cycles + 1) - in_longer;
  std::array<float, kCount> lanes;
  std::memcpy(lanes.data(), &explained, kBytes);
  return Collapse(lanes, std::plus()) /
         (static_cast<float>(cycles) * static_cast<float>(cycles + 1));
}

}  // namespace

void BoundSeasonalShares(Values grid, double total, std::span<double> shares) {
  ScratchOf<float> cells(grid.size() + kOverrun);
  ForEach(0, grid.size(), [=, out = cells.data(), scale = 1 / std::sqrt(total)](std::size_t i) {
    out[i] = static_cast<float>(scale * grid[i]);
  });
  std::fill_n(cells.end() - kOverrun, kOverrun, 0);

  const auto steps = static_cast<int>(grid.size());
  const int longest = static_cast<int>(shares.size()) + 1;
  const std::size_t room = longest + 2 * kOverrun;
  ScratchOf<float> buffers(2 * room, 0);
  const double slack = 1e-5 + 2e-7 * steps;
  Vectorised([=, all = cells.data(), buffer = buffers.data()](auto bytes) {
    // The sums for a period give those for half of it, so only the longer half read the series.
    for (int top = std::max(2, longest / 2 + 1); top <= longest; ++top) {
      float* sums = buffer;
      float* spare = buffer + room;
      const float* source = all;
      for (int period = top, length = steps;; length = period, period /= 2) {
        shares[period - 2] = slack + Fold<bytes>(source, length, period, steps, sums);
        if (period % 2 != 0 || period == 2) break;
        source = sums;
        std::swap(sums, spare);
      }
    }
  });
}

}  // namespace breakwatch
