#pragma once

#include <optional>

#include <utility>
#include "detectors/calendar/calendar_model.h"
#include "detectors/monitor/regime_tracker.h"
#include "detectors/steps/spread_watch.h"
#include "detectors/steps/step_detector.h"

namespace breakwatch {

// A break that shows in the values themselves, on the working scale and without the season.
struct Sighting {
  Change change = Change::kLevel;
  StepDate date;
  double before = 0;  // Levels, or mean distances between neighbours.
  double after = 0;
  Reading reading;
  bool abrupt = true;
};

// The path to an alarm that no choice of model can blind. It takes the calendar off each value, and
// judges what is left against the series' own past. Without a calendar it takes off the season that
// the tracker knows.
class LevelWatch {
 public:
  // Reads the observations that it has not seen. The first call only learns from them.
  void CatchUp(const RegimeTracker& tracker, const MonitorOptions& options);
  // While a model that can be trusted sees nothing amiss, there is nothing to find. This passes the
  // observations to the calendar alone, until CatchUp wakes it and it looks back over the latest.
  // It returns false, having done nothing, if it is not ready to.
  bool Doze(const RegimeTracker& tracker, const MonitorOptions& options);
  bool dozing() const { return dozed_from_ >= 0; }
  // One of the two must be called once the history ends here.
  std::int64_t due() const { return due_; }

  // What that found, once.
  Boxed<Sighting> TakeSighting() { return std::exchange(sighting_, {}); }

  // Takes a break that the model found, so as not to find it again. Returns false if it only
  // switches between levels that the series is used to.
  bool Accept(std::int64_t date, Change change);

  // Call once the tracker has gone back. The values that come again teach it nothing twice.
  void Rewind(const RegimeTracker& tracker, const MonitorOptions& options);

  // Whether a value of this distance from the model's forecast is what the calendar expected.
  bool Foresaw(std::int64_t index, double distance) const;

  // Of the latest values, without their season.
  double Level() const;

  // As in Monitor.
  void Prefetch() const { PrefetchLine(&due_); }
  void PrefetchDeep(std::int64_t index) const {
    if (index + 1 < due_) return;
    PrefetchBytes<kCacheLine>(this);
    calendar_.Prefetch();
    steps_.Prefetch(index);
    if ((index + 1) % SpreadWatch::kBlock == 0) PrefetchBytes<sizeof spread_>(&spread_);
  }

  const CalendarModel& calendar() const { return calendar_; }
  const SpreadWatch& spread() const { return spread_; }
  const StepDetector& steps() const { return steps_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(1, next_)(2, learnt_)(3, last_value_)(4, season_)(5, step_)(6, steps_)(7, spread_)(
        8, calendar_);
    record(9, due_)(10, dozed_from_)(11, awake_until_);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(
          IsIndex(learnt_) && AllFinite(last_value_, step_) && IsIndex(due_) &&
          IsIndex(awake_until_) && dozed_from_ >= -1 && dozed_from_ <= next_ &&
          (next_ == -1 || (dozing() ? dozed_from_ : next_) == steps_.recent().end()));
    }
  }
  // Whether what was loaded can go on from this history.
  bool Follows(const History& history) const {
    return next_ == -1 || next_ == history.end() ||
           (dozing() && next_ > history.first() && next_ < history.end() &&
            due_ <= next_ + kLongestNap);
  }

 private:
  static constexpr std::int64_t kLongestNap = 40;

  void Wake(const RegimeTracker& tracker, const MonitorOptions& options);
  void SuitCalendar(const Timeline& timeline, const MonitorOptions& options);
  void OverlookSpread();
  void Reread(const RegimeTracker& tracker, const MonitorOptions& options, std::int64_t from,
              std::int64_t to);
  void Read(const RegimeTracker& tracker, const MonitorOptions& options, Timeline::Cursor& cursor,
            bool again);

  std::int64_t due_ = 0;
  std::int64_t dozed_from_ = -1;
  std::int64_t next_ = -1;   // The index to read next; -1 before the first.
  std::int64_t learnt_ = 0;  // The calendar and the habits have taken in all before this.
  double last_value_ = 0;
  int season_ = 0;       // The tracker's, if that is taken off.
  double step_ = 0;      // The time between observations that the calendar was laid out for.
  double decades_ = -1;  // See StepDetector; below 0 until it is worked out.
  Boxed<Sighting> sighting_;
  std::int64_t awake_until_ = 0;
  StepDetector steps_;
  SpreadWatch spread_;
  CalendarModel calendar_;
};

}  // namespace breakwatch
