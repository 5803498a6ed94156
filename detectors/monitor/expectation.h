#pragma once

#include "detectors/calendar/calendar_model.h"
#include "detectors/calendar/cycle_change.h"
#include "detectors/monitor/regime_tracker.h"
#include "detectors/rarity/recent.h"

namespace breakwatch {

// What is usual for a series at each time, and how much that varies. The calendar's effect comes
// off each value before the tracker sees it, and any season that the tracker finds in the rest
// comes off before the channels do. The level stays on.
class Expectation {
 public:
  // What it needs to know of the series.
  struct Context {
    RegimeTracker& tracker;
    const MonitorOptions& options;

    const Timeline& timeline() const { return tracker.timeline(); }
    const History& history() const { return timeline().history(); }
  };

  // The calendar's effect on an observation that the tracker is about to have.
  float Foresee(const Context& series, const History::Entry& next) const {
    return calendar_.in_use() ? EffectOn(series, next) : 0;
  }
  // Takes the observation that the tracker has just had, and learns from it unless it has before.
  // While the series is `disturbed`, the calendar's level stays where it is.
  Measure Observe(const Context& series, Shock& shock, bool disturbed);
  // The same for a kept one. It moves the cursor on.
  std::optional<Measure> Recall(const Context& series, Timeline::Cursor& cursor);

  // Learns from the kept observations that it has not seen.
  void CatchUp(const Context& series);
  // What has become of the cycle that is taken off since the last call.
  enum class Turn { kSame, kShifted, kNew };
  Turn TakeTurn() { return std::exchange(turn_, Turn::kSame); }
  // Keeps the calendar's slots where they were, though the clock is so much further ahead.
  void MoveClock(std::int64_t micros) { calendar_.MoveClock(micros); }

  // ---- A change of the cycle, in expectation_changes.cc. Levels are without the cycle.

  // If the values from `since` on show that the cycle is another than when the series had this
  // level, it is expected to be so from there on. With `only_back` it can only be as it was before
  // the last break. Returns what was found.
  std::optional<CycleChange::Reading> Reshape(const Context& series, std::int64_t since,
                                              double level, bool only_back);
  // The series has broken at `since`, from this level and size. For a turn of the cycle,
  // ReviewCycle then does as Reshape does with each new observation.
  void Break(const Context& series, std::int64_t since, double level, double size);
  std::optional<CycleChange::Reading> ReviewCycle(const Context& series);
  bool WentBack() const { return went_back_; }  // Of the last change that either has found.
  const Boxed<CycleChange>& settling() const { return settling_; }
  // Whether the values since then, for less than two days, have been more like a Sunday's than
  // their own day's, as on a holiday that nobody has named.
  bool LikeSunday(const Context& series, std::int64_t since, double level) const;
  // The profile's mean and standard deviation since then.
  std::pair<double, double> ProfileSince(const Context& series, std::int64_t since) const;

  // Whether the latest value came at an hour that mostly has zeros, in a series that does not
  // otherwise follow the day. It then says little of the level, and a zero nothing.
  bool Idle(const Context& series) const {
    return calendar_.IdleAt(series.options.timezone.Clock(series.history().newest().stamp));
  }
  bool cyclic() const { return calendar_.in_use() || season_ > 0; }
  double size() const { return calendar_.in_use() ? calendar_.size() : season_size_; }
  const CalendarModel& calendar() const { return calendar_; }
  // What takes the channels' level to the series' own, at an average time.
  double offset() const { return carried_; }
  double value() const { return last_value_; }  // The latest, on the working scale.
  double profile() const { return profile_; }   // At the latest observation.
  std::int64_t learnt() const { return learnt_; }

  // The tags are those of the releases that kept their habits here too.
  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(2, learnt_)(3, last_value_)(4, season_)(5, step_)(8, calendar_)(12, carried_)(13,
                                                                                         manner_);
    record(14, settling_)(15, former_size_)(16, season_size_)(17, profile_)(18, adjusts_)(
        19, earlier_size_);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(IsIndex(learnt_) &&
                             AllFinite(last_value_, step_, carried_, profile_) &&
                             Within(former_size_, 0, 1e9) && Within(season_size_, 0, 1e100));
    }
  }

 private:
  // A kept observation on the working scale.
  struct Seen {
    std::int64_t index = 0;
    double value = 0;  // With its cycle on.
    Seasonal seasonal;
  };

  Seasonal CalendarAt(const Context& series, std::int64_t stamp,
                      std::optional<double> value = {}) const {
    return calendar_.At(series.options.timezone.Clock(stamp), series.options.holidays, value);
  }
  float EffectOn(const Context& series, const History::Entry& next) const;
  void SuitCalendar(const Context& series);
  void SeekHour(const Context& series);
  void NoteTurn(const Context& series);
  void Readjust(const Context& series, std::int64_t from);
  void CarryAcrossGap(const RegimeTracker& tracker, double steps, double error);

  std::vector<Seen> SeenSince(const Context& series, std::int64_t since) const;
  CycleChange ChangeSince(const Context& series, std::int64_t since, double level,
                          double size) const;
  std::optional<double> LevelSince(const Context& series, std::int64_t since, double size) const;
  std::int64_t Date(const Context& series, std::int64_t since, double level, double size) const;
  double Turns(const Context& series, std::int64_t since) const;
  void Resize(const Context& series, std::int64_t since, const CycleChange::Reading& reading);

  std::int64_t learnt_ = 0;  // The calendar has taken in all before this.
  double last_value_ = 0;
  double profile_ = 0;
  double carried_ = 0;    // How far gaps and the cycle's growth have carried the level.
  int season_ = 0;        // The tracker's.
  bool adjusts_ = false;  // The tracker's values have the calendar's effects off.
  bool went_back_ = false;
  Turn turn_ = Turn::kSame;
  int manner_ = 0;          // The timeline's.
  double step_ = 0;         // The time between observations that the calendar was laid out for.
  double former_size_ = 1;  // Before the last break, and before the one before.
  double earlier_size_ = 1;
  double season_size_ = 1;  // As a share of what it was at first.
  Boxed<CycleChange> settling_;
  CalendarModel calendar_;
};

}  // namespace breakwatch
