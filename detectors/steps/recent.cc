#include "detectors/steps/recent.h"

#include <algorithm>

namespace breakwatch {

// Counting the weight below each value needs no branches, and beats sorting for so few.
Measure Middle(std::span<const Measure> measures) {
  const std::size_t count = measures.size();
  std::array<float, Recent::kLength> levels;
  std::array<float, Recent::kLength> weights;
  float least = measures[0].spread;
  for (const Measure& measure : measures) least = std::min(least, measure.spread);
  float total = 0;
  for (std::size_t i = 0; i < count; ++i) {
    levels[i] = measures[i].level;
    const float ratio = least > 0 ? least / measures[i].spread : 1;
    total += weights[i] = ratio * ratio;
  }
  std::array<float, Recent::kLength> below;
  std::fill_n(below.begin(), count, 0.0F);
  for (std::size_t j = 0; j < count; ++j) {
    for (std::size_t i = 0; i < count; ++i) below[i] += levels[j] < levels[i] ? weights[j] : 0;
  }
  // With equal weights and an even count the two differ.
  float lower = -HUGE_VALF;
  float upper = -HUGE_VALF;
  for (std::size_t i = 0; i < count; ++i) {
    lower = std::max(lower, 2 * below[i] < total ? levels[i] : -HUGE_VALF);
    upper = std::max(upper, 2 * below[i] <= total ? levels[i] : -HUGE_VALF);
  }
  return {(lower + upper) / 2,
          least > 0 ? least * std::sqrt(static_cast<float>(count) / total) : 0};
}

void Recent::Restart(std::int64_t index, double origin) {
  *this = {};
  start_ = end_ = index;
  origin_ = origin;
}

Measure Recent::Level(std::int64_t from, std::int64_t to, float rival_share) const {
  from = std::clamp(from, first(), std::max(first(), end_ - 1));
  to = std::clamp(to, from + 1, std::max(end_, from + 1));
  std::array<Measure, kLength> measures;
  for (std::int64_t i = from; i < to; ++i) {
    const Measure season = seasons_.empty() ? Measure() : seasons_[SlotOf(i)];
    measures[i - from] = {(*this)[i] - rival_share * season.level, season.spread};
  }
  return Middle(std::span(measures).first(to - from));
}

Measure Recent::Level(std::int64_t from, std::int64_t to) const { return Level(from, to, 0); }
Measure Recent::RivalLevel(std::int64_t from, std::int64_t to) const { return Level(from, to, 1); }

float Recent::Edge(std::int64_t from, std::int64_t to, float sign) const {
  constexpr std::int64_t kBlock = 8;
  from = std::clamp(from, first(), end_ - 1);
  to = std::clamp(to, from + 1, end_);
  std::array<Measure, kLength / kBlock> edges;
  std::size_t count = 0;
  for (; from < to; from += kBlock) {
    float least = HUGE_VALF;
    for (std::int64_t i = from; i < std::min(from + kBlock, to); ++i)
      least = std::min(least, sign * (*this)[i]);
    edges[count++] = {sign * least};
  }
  return Middle(std::span(edges).first(count)).level;
}

double Recent::Roughness(std::int64_t count) const {
  count = std::min(count, end_ - first() - 1);
  if (count <= 0) return 0;
  std::array<Measure, kLength> distances;
  for (std::int64_t i = 0; i < count; ++i)
    distances[i] = {std::abs((*this)[end_ - 1 - i] - (*this)[end_ - 2 - i])};
  return Middle(std::span(distances).first(count)).level;
}

void Recent::Overwrite(std::int64_t from, std::int64_t to, float level) {
  for (std::int64_t i = std::max(from, first()); i < to; ++i) values_[SlotOf(i)] = level;
}

void Recent::MoveOrigin(float by) {
  origin_ += by;
  for (float& value : values_) value = Narrowed(value - by);
}

}  // namespace breakwatch
