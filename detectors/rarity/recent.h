#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "detectors/core/prefetch.h"
#include "detectors/core/record.h"

namespace breakwatch {

// A level, with the spread that the calendar expects there, as a multiple of its usual one.
struct Measure {
  double level = 0;
  double spread = 1;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(level, spread);
    if constexpr (Archive::kReads)
      ArchiveReader::Require(Within(level, -1e200, 1e200) && Within(spread, 1e-3, 1e3));
  }
};

// How far a noisy hour raises the bar: less than in step, or a rush hour would be deaf.
inline double NoiseUnit(double spread) { return std::sqrt(spread); }

// The median, in which each counts by the inverse of its squared spread, and their joint spread.
// It reorders them. There must be one at least.
Measure Middle(std::span<Measure> measures);

// The first index of a change, with an interval for it.
struct DateRange {
  std::int64_t date = 0;
  std::int64_t earliest = 0;
  std::int64_t latest = 0;
};

// A series' latest values without their season, by the series' own index.
class Recent {
 public:
  static constexpr std::int64_t kLength = 256;

  // The first to be appended gets this index.
  explicit Recent(std::int64_t first = 0) : start_(first), end_(first) {}

  void Append(const Measure& value) {
    if (spreads_.empty() && value.spread != 1) spreads_.assign(kLength, 1);
    if (!spreads_.empty()) spreads_[SlotOf(end_)] = static_cast<float>(value.spread);
    values_[SlotOf(end_++)] = value.level;
  }
  void Replace(std::int64_t index, double level) { values_[SlotOf(index)] = level; }
  void ForgetBefore(std::int64_t index) { start_ = std::clamp(index, first(), end_ - 1); }

  std::int64_t first() const { return std::max(start_, end_ - kLength); }
  std::int64_t end() const { return end_; }
  Measure operator[](std::int64_t index) const {
    return {values_[SlotOf(index)], spreads_.empty() ? 1 : spreads_[SlotOf(index)]};
  }

  // Of the kept values from `from` up to `to`, or else of the nearest one. Each is first carried
  // along `drift` to the index `at`.
  Measure Level(std::int64_t from, std::int64_t to, double drift = 0, std::int64_t at = 0) const;
  // Their mean distance from the value before, apart from the drift, at the usual spread.
  double Roughness(std::int64_t from, std::int64_t to, double drift = 0) const;

  // When, from `from` on, the level went from `before` to `after`, which are as of the last value.
  DateRange DateStep(std::int64_t from, double before, double after, double drift) const;
  // The same for the roughness.
  DateRange DateSpread(std::int64_t from, double before, double after) const;

  template <typename Archive>
  void Persist(Archive& archive) {
    std::vector<double> kept;
    for (std::int64_t i = first(); i < end_; ++i) kept.push_back(values_[SlotOf(i)]);
    Record(archive)(1, end_)(2, kept)(3, spreads_);
    if constexpr (Archive::kReads) {
      const auto positive = [](float spread) { return Within(spread, 1e-3, 1e3); };
      ArchiveReader::Require(
          IsIndex(end_) && std::ssize(kept) <= std::min(kLength, end_) &&
          (spreads_.empty() || spreads_.size() == kLength) &&
          std::ranges::all_of(spreads_, positive) &&
          std::ranges::all_of(kept, [](double x) { return Within(x, -1e200, 1e200); }));
      start_ = end_ - std::ssize(kept);
      for (std::int64_t i = start_; i < end_; ++i) Replace(i, kept[i - start_]);
    }
  }

  void Prefetch(std::int64_t index) const {
    PrefetchBytes<sizeof(Recent) - kLength * sizeof(double)>(this);
    PrefetchLine(&values_[SlotOf(index)]);
    PrefetchLine(&values_[SlotOf(index - 8)]);
  }

 private:
  static std::size_t SlotOf(std::int64_t index) {
    return static_cast<std::size_t>(index) % kLength;
  }

  std::int64_t start_;
  std::int64_t end_;
  std::vector<float> spreads_;  // Empty while all are 1.
  std::array<double, kLength> values_{};
};

}  // namespace breakwatch
