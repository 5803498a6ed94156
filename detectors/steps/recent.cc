#include "detectors/steps/recent.h"

#include <algorithm>

namespace breakwatch {

namespace {

// Room that is not cleared first, which would take longer than most medians.
union Measures {
  Measures() {}  // NOLINT(modernize-use-equals-default)
  std::array<Measure, kMostMeasures> all;
};

}  // namespace

void Recent::Restart(std::int64_t index, double origin) {
  *this = Recent();
  start_ = end_ = index;
  origin_ = origin;
}

Measure Recent::Level(std::int64_t from, std::int64_t to, float rival_share) const {
  from = std::clamp(from, first(), std::max(first(), end_ - 1));
  to = std::clamp(to, from + 1, std::max(end_, from + 1));
  Measures measures;
  for (std::int64_t i = from; i < to; ++i) {
    const Measure season = seasons_.empty() ? Measure() : seasons_[SlotOf(i)];
    measures.all[i - from] = {(*this)[i] - rival_share * season.level, season.spread};
  }
  return Middle(std::span(measures.all).first(to - from));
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
  Measures distances;
  for (std::int64_t i = 0; i < count; ++i)
    distances.all[i] = {std::abs((*this)[end_ - 1 - i] - (*this)[end_ - 2 - i])};
  return Middle(std::span(distances.all).first(count)).level;
}

void Recent::Overwrite(std::int64_t from, std::int64_t to, float level) {
  for (std::int64_t i = std::max(from, first()); i < to; ++i) values_[SlotOf(i)] = level;
}

void Recent::MoveOrigin(float by) {
  origin_ += by;
  for (float& value : values_) value = Narrowed(value - by);
}

}  // namespace breakwatch
