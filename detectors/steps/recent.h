#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "detectors/calendar/calendar_model.h"
#include "detectors/core/prefetch.h"
#include "detectors/core/values.h"
#include "detectors/steps/measure.h"

namespace breakwatch {

// A series' latest values, without their season, by the series' own index. They are kept in single
// precision, as distances from an origin that follows the series.
class Recent {
 public:
  static constexpr std::int64_t kLength = kMostMeasures;

  // Drops all, and goes on with this index and near this value.
  void Restart(std::int64_t index, double origin);

  void Append(double value, const Seasonal& seasonal) {
    const std::size_t slot = SlotOf(end_++);
    values_[slot] = Narrowed(value - seasonal.effect - origin_);
    if (seasons_.empty() && seasonal.spread == 0 && seasonal.rival == 0) return;
    seasons_.resize(kLength);
    seasons_[slot] = {Narrowed(seasonal.rival), Narrowed(seasonal.spread)};
  }

  std::int64_t first() const { return std::max(start_, end_ - kLength); }
  std::int64_t end() const { return end_; }
  double origin() const { return origin_; }
  float operator[](std::int64_t index) const { return values_[SlotOf(index)]; }
  float SpreadAt(std::int64_t index) const {
    return seasons_.empty() ? 0 : seasons_[SlotOf(index)].spread;
  }

  // Of the kept values from `from` up to `to`, or else the nearest one.
  Measure Level(std::int64_t from, std::int64_t to) const;
  // The same for the latest so many, which are kept, and whose end is a multiple of their count.
  template <std::size_t kCount>
  Measure LatestLevel() const {
    const auto x = Latest<kCount>();
    if (SpreadAt(end_ - 1) > 0) return Level(end_ - kCount, end_);
    if constexpr (kCount == 4) {
      return {MedianOf(x[0], x[1], x[2], x[3])};
    } else {
      return {MedianOf(x)};
    }
  }
  template <std::size_t kCount>
  std::span<const float, kCount> Latest() const {
    static_assert(kLength % kCount == 0);
    return std::span(values_).subspan(SlotOf(end_ - kCount)).template first<kCount>();
  }
  // The same with the rival cycle taken off as well.
  Measure RivalLevel(std::int64_t from, std::int64_t to) const;
  // The median of the least values of short blocks, or with a negative sign of the largest.
  float Edge(std::int64_t from, std::int64_t to, float sign) const;
  // The median distance between neighbours, of the last `count` at most.
  double Roughness(std::int64_t count) const;

  void Prefetch(std::int64_t index) const {
    PrefetchBytes<48>(this);
    PrefetchLine(&values_[SlotOf(index)]);
    PrefetchLine(&values_[SlotOf(index - 3)]);
  }

  void Overwrite(std::int64_t from, std::int64_t to, float level);
  void MoveOrigin(float by);

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(1, start_)(2, end_)(3, origin_)(5, seasons_);
    if (start_ != end_) record(4, values_);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(IsIndex(start_) && IsIndex(end_) && start_ <= end_ &&
                             (seasons_.empty() || seasons_.size() == kLength));
    }
  }

 private:
  static std::size_t SlotOf(std::int64_t index) {
    return static_cast<std::size_t>(index) % kLength;
  }
  Measure Level(std::int64_t from, std::int64_t to, float rival_share) const;

  std::int64_t start_ = 0;
  std::int64_t end_ = 0;
  double origin_ = 0;
  std::vector<Measure> seasons_;  // Each rival effect, with the spread. Empty while all are 0.
  std::array<float, kLength> values_{};
};

}  // namespace breakwatch
