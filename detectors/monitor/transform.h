#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "detectors/breaks/change.h"
#include "detectors/core/record.h"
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

// Takes values to the working scale.
struct Transformer {
  Transform transform = Transform::kNone;
  TimeUnit unit = TimeUnit::kCount;
  // The series only ever rises, apart from resets.
  bool counter = true;

  bool NeedsPrevious() const {
    return transform == Transform::kDifference || transform == Transform::kRate;
  }

  // `steps` lie between the two entries. Nothing is known of the step in which a counter was reset.
  std::optional<double> Apply(const History::Entry& now, const History::Entry& before,
                              double steps) const {
    if (transform == Transform::kNone) return now.value;
    if (transform == Transform::kLog) return std::log(now.value);
    const double increase = now.value - before.value;
    if (counter && increase < 0 && (transform == Transform::kRate || Collapsed(now, before))) {
      return std::nullopt;
    }
    if (transform == Transform::kDifference) return increase / steps;
    if (now.stamp == before.stamp) return std::nullopt;
    const auto elapsed = static_cast<double>(now.stamp - before.stamp);
    return increase / (unit == TimeUnit::kMicrosecond ? elapsed * 1e-6 : elapsed);
  }

  // Sets `counter` from the entries before `end`.
  void Learn(const History& history, std::int64_t end) {
    constexpr std::int64_t kEntriesPerDip = 100;
    std::int64_t dips = 0;
    for (std::int64_t i = history.first() + 1; i < end && NeedsPrevious(); ++i) {
      if (history[i].value < history[i - 1].value && !Collapsed(history[i], history[i - 1])) ++dips;
    }
    counter = dips * kEntriesPerDip <= end - history.first();
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, transform)(2, unit)(3, counter);
  }

 private:
  static bool Collapsed(const History::Entry& now, const History::Entry& before) {
    return now.value >= 0 && now.value < before.value / 2;
  }
};

}  // namespace breakwatch
