#pragma once

#include <array>

#include "detectors/calendar/cycle.h"

namespace breakwatch {

// A cycle that lies on top of the day and the week: the minutes of the hour, or the days of the
// month. It is used while it forecasts better than none. Times are as in CalendarModel.
class MinorCycle {
 public:
  MinorCycle() = default;
  // The month for observations that are so far apart, or the hour if they come within minutes.
  MinorCycle(double step, std::int64_t time, double value);

  bool empty() const { return cycles_[0].empty(); }
  bool in_use() const { return in_use_; }
  bool monthly() const { return !cycles_[1].empty(); }

  // Both are 0 unless it is in use.
  struct Part {
    double effect = 0;
    double profile = 0;
  };
  Part At(std::int64_t time) const { return in_use_ ? Forecast(CountsAt(time)) : Part(); }
  // `value` is without the other cycles.
  void Observe(std::int64_t time, double value);

  double level() const { return cycles_[0].level(); }
  double size() const { return cycles_[0].size(); }
  void Change(double level, double size, std::optional<double> scaling);

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(1, cycles_)(2, width_)(3, origin_)(4, in_use_)(5, latest_)(6, misses_)(7, scored_);
    record(8, memory_);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(Within(width_, 1, 1e12) && Within(origin_, -1e12, 1e12) &&
                             scored_ >= 0 && memory_ >= 1 && !empty());
    }
  }

 private:
  using Counts = std::array<std::int64_t, 2>;
  Counts CountsAt(std::int64_t time) const;
  Part Forecast(const Counts& counts) const;

  std::array<ClockCycle, 2> cycles_;  // The second counts a month's days from its end.
  double width_ = 1;                  // Of a slot.
  double origin_ = 0;
  bool in_use_ = false;
  // Without it and with it: the level of the last few values, and the mean distance from that.
  std::array<double, 2> latest_{};
  std::array<double, 2> misses_{};
  double scored_ = 0;
  double memory_ = 1;  // Observations in a few turns.
};

}  // namespace breakwatch
