#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "detectors/breaks/change.h"
#include "detectors/core/record.h"
#include "detectors/monitor/growth.h"
#include "detectors/monitor/options.h"
#include "detectors/monitor/spacing.h"

namespace breakwatch {

// A level, slope or standard deviation on the working scale, as the user would state it: the
// logarithm is undone, with slopes and standard deviations in percent.
inline double InUserUnits(double value, Change quantity, Transform transform) {
  if (transform != Transform::kLog) return value;
  if (quantity == Change::kVariance) return 100 * value;
  constexpr double kLargestExponent = 300;  // A trend carried across a long gap must stay finite.
  value = std::min(value, kLargestExponent);
  return quantity == Change::kSlope ? 100 * std::expm1(value) : std::exp(value);
}

// Why a value cannot be observed, or nothing if it can.
inline std::optional<std::string_view> RefusalOf(double value, Transform transform) {
  constexpr double kLargest = 1e100;  // Sums of squares must stay finite.
  if (!(std::abs(value) <= kLargest)) return "the value is infinite or beyond 1e100";
  if (transform == Transform::kLog && value <= 0) {
    return "the value is not positive, so the log transform cannot take it";
  }
  return std::nullopt;
}

// Takes values to the working scale, and hides those that carry no news.
struct Transformer {
  Transform transform = Transform::kNone;
  TimeUnit unit = TimeUnit::kCount;
  // The series only ever rises, apart from resets.
  bool counter = true;
  // The mean number of observations from one refresh of its source to the next.
  double hold = 1;
  // Each value on the working scale is a mean over so many, as a rate over a sliding window is.
  int window = 1;

  bool NeedsPrevious() const {
    return transform != Transform::kNone && transform != Transform::kLog;
  }

  // `steps` lie between the two entries. Nothing is known of the step in which a counter was reset.
  std::optional<double> Apply(const History::Entry& now, const History::Entry& before,
                              double steps) const {
    if (transform == Transform::kNone) return now.value;
    if (transform == Transform::kLog) return std::log(now.value);
    if (ByStamps(transform)) return std::nullopt;  // Two entries are not enough.
    const double increase = now.value - before.value;
    if (Resets(now, before)) return std::nullopt;
    if (transform == Transform::kDifference) return increase / steps;
    if (now.stamp == before.stamp) return std::nullopt;
    const auto elapsed = static_cast<double>(now.stamp - before.stamp);
    return increase / (unit == TimeUnit::kMicrosecond ? elapsed * 1e-6 : elapsed);
  }

  // Whether the entry at `index` can be read from the one before it alone.
  bool Plain(const History& history, std::int64_t index) const {
    return hold == 1 && !ByStamps(transform) &&
           !(NeedsPrevious() && index - 2 >= history.first() &&
             Resets(history[index - 1], history[index - 2]));
  }
  // Reads any entry at `index`, which is past the history's first.
  std::optional<double> Apply(const History::Entry& now, const History& history, std::int64_t index,
                              const Spacing& spacing) const;

  // These set `counter`, `hold` and `window` from the entries before `end`, in that order.
  void Learn(const History& history, std::int64_t end);
  void LearnHold(const History& history, std::int64_t end);
  void LearnWindow(const History& history, std::int64_t end, const Spacing& spacing);

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, transform)(2, unit)(3, counter)(4, hold)(5, window);
    if constexpr (Archive::kReads)
      ArchiveReader::Require(Within(hold, 1, kLongestHold) && Within(window, 1, kLongestWindow));
  }

 private:
  static constexpr int kLongestHold = 32;
  static constexpr int kLongestWindow = 64;

  static bool Collapsed(const History::Entry& now, const History::Entry& before) {
    return now.value >= 0 && now.value < before.value / 2;
  }
  bool Resets(const History::Entry& now, const History::Entry& before) const {
    return counter && now.value < before.value &&
           (transform == Transform::kRate || Collapsed(now, before));
  }
};

}  // namespace breakwatch
