#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "detectors/core/record.h"
#include "detectors/monitor/history.h"

namespace breakwatch {

// What one unit of a series' stamps is. Microseconds count from 1970.
enum class TimeUnit { kCount, kYear, kQuarter, kMonth, kMicrosecond };
constexpr auto NamesOf(TimeUnit /*tag*/) {
  return std::to_array<std::string_view>({"count", "year", "quarter", "month", "microsecond"});
}

// Nothing for ticks that only count.
std::optional<double> SecondsIn(double ticks, TimeUnit unit);

// How far apart a series' observations usually are, so that a gap can be measured in steps.
class Spacing {
 public:
  Spacing() = default;

  // Learns from the entries before `end`.
  Spacing(const History& history, std::int64_t end, TimeUnit unit);

  // At least 1 and whole for a regular series, whose stamps may jitter or follow the calendar's
  // uneven months. A daily series without weekends takes one step from Friday to Monday.
  double Steps(std::int64_t from, std::int64_t to) const {
    if (to - from == usual_) return 1;
    constexpr double kSurelyOneStep = 1.49;
    const bool jitter =
        regular_ && !weekdays_ && static_cast<double>(to - from) < kSurelyOneStep * step_;
    return jitter ? 1 : UnusualSteps(from, to);
  }

  // The stamp that is expected so many steps after this one.
  std::int64_t After(std::int64_t stamp, int steps) const;

  // Whether stamps this far apart are one step apart wherever they lie.
  bool IsUsual(std::int64_t gap) const { return gap == usual_; }

  // Whether observations come weekly or less often.
  bool slow() const { return SecondsPerStep().value_or(0) > 6 * 86400; }
  bool regular() const { return regular_; }

  // Steps in the next larger cycle of the calendar: 12 for months, 24 for hours. 0 if unknown.
  int CalendarPeriod() const;

  // If the stamps are times: the mean time from one observation to the next, gaps included, and the
  // length of one step.
  std::optional<double> SecondsPerObservation() const { return SecondsIn(mean_gap_, unit_); }
  std::optional<double> SecondsPerStep() const { return SecondsIn(step_, unit_); }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, unit_)(2, usual_)(3, step_)(4, mean_gap_)(5, regular_)(6, weekdays_)(
        7, clock_ahead_);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(Within(step_, 1, 1e19) && Within(mean_gap_, 1, 1e19));
    }
  }

 private:
  double UnusualSteps(std::int64_t from, std::int64_t to) const;

  std::int64_t usual_ = 1;
  double step_ = 1;
  double mean_gap_ = 1;
  std::int64_t clock_ahead_ = 0;  // Of UTC: the clock by which weekdays are told.
  TimeUnit unit_ = TimeUnit::kCount;
  bool regular_ = true;
  bool weekdays_ = false;
};

}  // namespace breakwatch
