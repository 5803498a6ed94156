#pragma once

#include "detectors/calendar/calendar_model.h"
#include "detectors/monitor/regime_tracker.h"
#include "detectors/rarity/recent.h"

namespace breakwatch {

// What is usual for a series at each time: its calendar, or else the season that the tracker knows.
// It takes that off each value, and leaves the level on.
class Expectation {
 public:
  // Takes the observation that the tracker has just had, and learns from it unless it has before.
  Measure Observe(const RegimeTracker& tracker, const MonitorOptions& options, Shock& shock);
  // The same for a kept one, by all that has been learnt. It moves the cursor on.
  std::optional<Measure> Recall(const RegimeTracker& tracker, const MonitorOptions& options,
                                Timeline::Cursor& cursor);

  // Learns from the kept observations that it has not seen.
  void CatchUp(const RegimeTracker& tracker, const MonitorOptions& options);
  // What has become of the cycle that is taken off since the last call.
  enum class Turn { kSame, kShifted, kNew };
  Turn TakeTurn() { return std::exchange(turn_, Turn::kSame); }

  // The series has stepped to this adjusted level, which must not become part of a cycle.
  void MoveLevel(double level) {
    if (calendar_.in_use()) calendar_.MoveLevel(level + carried_ - calendar_.level());
  }
  // Keeps the calendar's slots where they were, though the clock is so much further ahead.
  void MoveClock(std::int64_t micros) { calendar_.MoveClock(micros); }

  const CalendarModel& calendar() const { return calendar_; }
  // What takes an adjusted level to the series' own, at an average time.
  double offset() const { return calendar_.MeanEffect() + carried_; }
  double value() const { return last_value_; }  // The latest, on the working scale.
  std::int64_t learnt() const { return learnt_; }

  // The tags are those of the releases that kept their habits here too.
  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(2, learnt_)(3, last_value_)(4, season_)(5, step_)(8, calendar_)(12, carried_);
    if constexpr (Archive::kReads)
      ArchiveReader::Require(IsIndex(learnt_) && AllFinite(last_value_, step_, carried_));
  }

 private:
  void SuitCalendar(const Timeline& timeline, const MonitorOptions& options);
  void CarryAcrossGap(const RegimeTracker& tracker, double steps, double error);
  Measure Adjust(const Seasonal& seasonal) const;

  std::int64_t learnt_ = 0;  // The calendar has taken in all before this.
  double last_value_ = 0;
  double carried_ = 0;  // How far the model has carried the series across its gaps.
  int season_ = 0;      // The tracker's, if that is taken off.
  Turn turn_ = Turn::kSame;
  double step_ = 0;  // The time between observations that the calendar was laid out for.
  CalendarModel calendar_;
};

}  // namespace breakwatch
