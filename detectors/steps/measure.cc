#include "detectors/steps/measure.h"

#include <array>
#include <cmath>
#include <cstring>

namespace breakwatch {
namespace {

// Every processor has registers of this size, so all give the same bits.
using Four = float __attribute__((vector_size(16)));

constexpr Four kLowest{-HUGE_VALF, -HUGE_VALF, -HUGE_VALF, -HUGE_VALF};
constexpr Four kZeros{0, 0, 0, 0};

Four Larger(Four a, Four b) { return a > b ? a : b; }
float Largest(Four x) { return std::max(std::max(x[0], x[1]), std::max(x[2], x[3])); }

// Counting the weight below each value needs no branches, and beats sorting for so few.
template <std::size_t kCapacity>
[[gnu::always_inline]] inline Measure ByRanks(std::span<const Measure> measures, float least) {
  const std::size_t count = measures.size();
  const std::size_t groups = kCapacity <= 8 ? kCapacity / 4 : (count + 3) / 4;
  std::array<Four, kCapacity / 4> levels;
  std::array<Four, kCapacity / 4> weights;
  for (std::size_t i = 0; i < groups; ++i) {
    // The last is repeated to fill a group, and then carries no weight.
    const auto at = [&](std::size_t j) { return measures[std::min(4 * i + j, count - 1)]; };
    levels[i] = Four{at(0).level, at(1).level, at(2).level, at(3).level};
    const Four ratios = least > 0
                            ? least / Four{at(0).spread, at(1).spread, at(2).spread, at(3).spread}
                            : kZeros + 1;
    weights[i] = ratios * ratios;
  }
  float total = 0;
  for (std::size_t j = 0; j < count; ++j) total += weights[j / 4][j % 4];

  // With equal weights and an even count the two differ.
  Four lower = kLowest;
  Four upper = kLowest;
  for (std::size_t i = 0; i < groups; ++i) {
    Four below = kZeros;
    for (std::size_t j = 0; j < count; ++j)
      below += measures[j].level < levels[i] ? kZeros + weights[j / 4][j % 4] : kZeros;
    lower = Larger(lower, 2 * below < total ? levels[i] : kLowest);
    upper = Larger(upper, 2 * below <= total ? levels[i] : kLowest);
  }
  return {(Largest(lower) + Largest(upper)) / 2,
          least > 0 ? least * std::sqrt(static_cast<float>(count) / total) : 0};
}

// Narrows down on the median by partitions without branches, in time that grows with the count.
Measure BySelection(std::span<const Measure> measures, float least) {
  struct Weighed {
    float level;
    float weight;
  };
  std::array<Weighed, kMostMeasures> kept;
  std::size_t count = measures.size();
  double total = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const float ratio = least > 0 ? least / measures[i].spread : 1;
    kept[i] = {measures[i].level, ratio * ratio};
    total += kept[i].weight;
  }
  const float spread =
      least > 0 ? least * std::sqrt(static_cast<float>(static_cast<double>(count) / total)) : 0;
  double passed = 0;       // The weight of those that are known to lie below.
  float next = HUGE_VALF;  // The least of those that are known to lie above.
  for (;;) {
    const float pivot = MedianOf(kept[0].level, kept[count / 2].level, kept[count - 1].level);
    double below = passed;
    double equal = 0;
    float above = next;
    for (const auto [level, weight] : std::span(kept).first(count)) {
      below += static_cast<float>(level < pivot) * weight;
      equal += static_cast<float>(level == pivot) * weight;
      above = std::min(above, std::array{HUGE_VALF, level}[level > pivot ? 1 : 0]);
    }
    const bool too_high = 2 * below >= total;
    const double excess = 2 * (below + equal) - total;
    std::size_t left = 0;
    for (std::size_t i = 0; i < count && (too_high || excess < 0); ++i) {
      kept[left] = kept[i];
      left += static_cast<std::size_t>(too_high ? kept[i].level < pivot : kept[i].level > pivot);
    }
    if (left == 0) return {excess == 0 && above < HUGE_VALF ? (pivot + above) / 2 : pivot, spread};
    count = left;
    if (too_high) {
      next = pivot;
    } else {
      passed = below + equal;
    }
  }
}

}  // namespace

Measure Middle(std::span<const Measure> measures) {
  constexpr std::size_t kMostRanked = 32;
  float least = measures[0].spread;
  for (const Measure& measure : measures) least = std::min(least, measure.spread);
  if (measures.size() <= 4) return ByRanks<4>(measures, least);
  if (measures.size() <= 8) return ByRanks<8>(measures, least);
  return measures.size() <= kMostRanked ? ByRanks<kMostRanked>(measures, least)
                                        : BySelection(measures, least);
}

float MedianOf(std::span<const float, 8> values) {
  std::array<Four, 2> halves;
  std::memcpy(halves.data(), values.data(), sizeof halves);
  Four lower = kLowest;
  Four upper = lower;
  for (const Four half : halves) {
    // A comparison that holds gives -1.
    auto below = values[0] < half;
#pragma GCC unroll 8
    for (const float value : values.subspan<1>()) below += value < half;
    lower = Larger(lower, below > -4 ? half : lower);
    upper = Larger(upper, below >= -4 ? half : upper);
  }
  return (Largest(lower) + Largest(upper)) / 2;
}

}  // namespace breakwatch
