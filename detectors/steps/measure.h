#pragma once

#include <algorithm>
#include <span>

namespace breakwatch {

// A level, with the spread of the calendar's slots that it was measured in, or 0.
struct Measure {
  float level = 0;
  float spread = 0;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(level, spread);
  }
};

inline constexpr std::size_t kMostMeasures = 256;

// The median, in which each counts by the inverse of its squared spread, and their joint spread.
// If any spread is 0 they count alike. It takes from 1 to kMostMeasures.
Measure Middle(std::span<const Measure> measures);

inline float MedianOf(float a, float b, float c) {
  return std::max(std::min(a, b), std::min(std::max(a, b), c));
}

inline float MedianOf(float a, float b, float c, float d) {
  return (std::max(std::min(a, b), std::min(c, d)) + std::min(std::max(a, b), std::max(c, d))) / 2;
}

float MedianOf(std::span<const float, 8> values);

}  // namespace breakwatch
