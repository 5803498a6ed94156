#pragma once

#include <optional>
#include <vector>

#include "detectors/core/boxed.h"
#include "detectors/monitor/explanations.h"
#include "detectors/monitor/fit_schedule.h"
#include "detectors/sequential/detector_bank.h"

namespace breakwatch {

// A break as the model sees it, when its alarm is raised or at a later review.
struct Lead {
  Finding finding;
  const Sample& sample;  // Seasonally adjusted, with the break as its last segment.
  const Alarm& alarm;
  bool fresh = false;  // The alarm has just been raised.
  bool ripe = false;   // The new regime is a warm-up long.
};

// What is to become of a lead.
struct Sequel {
  bool closed = false;         // No more reviews are wanted.
  bool undecided = false;      // It is to be reviewed with each refit.
  std::int64_t review_at = 0;  // If not 0, the next review is at this index and no sooner.
  std::int64_t rest = 0;       // If not 0, nobody will heed the model for so many observations.
};

// Answers whether a series has changed. It keeps a model of the current regime, scores each
// observation for the charts, and on an alarm dates the break and goes on in the new regime.
// Whether that is news is for its listener to say.
class RegimeTracker {
 public:
  class Listener {
   public:
    virtual void OnReady() = 0;
    virtual void OnOutlier(const OutlierEvent& outlier) = 0;
    virtual Sequel OnLead(Lead lead) = 0;
    // An alarm came of a wrong model. `afresh` says that the open break did too. Returns a rest, as
    // in Sequel.
    virtual std::int64_t OnMisfit(bool afresh) = 0;

   protected:
    ~Listener() = default;
  };

  // The options must outlive it.
  RegimeTracker(const MonitorOptions& options, TimeUnit unit, std::int64_t first);
  void SetOptions(const MonitorOptions& options) { options_ = &options; }

  // The observation must be one that Monitor::Observe accepts.
  void Observe(History::Entry now, Values regressors, Listener& listener);

  // Counts the latest regime as a break of the series, and not only of the model.
  void Believe() { timeline_.Believe(); }
  // Takes a break that was found without the model.
  void Impose(const Moment& date, Change change);

  void Replace(std::int64_t index, double value, Values regressors) {
    timeline_.Replace(index, value, regressors);
  }
  void Refit();
  // The place from which to run again so as to judge afresh all from `index` on, and the way back.
  std::int64_t PlaceToRewindTo(std::int64_t index) const;
  void Rewind(std::int64_t index, const History& values);

  void Prefetch() const;
  void PrefetchDeep() const;

  bool monitoring() const { return monitoring_; }
  // Whether a wild value waits for its outcome, and whether a break waits for a review.
  bool holding() const { return cursor_.index != history().end(); }
  bool reviewing() const { return static_cast<bool>(open_); }
  // While it rests it only keeps the history, and its model is out of date.
  bool resting() const { return cursor_.index < rest_until_; }
  // Whether its stamps and options allow for cycles of the clock.
  bool HasCalendar() const;
  const Timeline& timeline() const { return timeline_; }
  const Timeline::Cursor& cursor() const { return cursor_; }
  const Model& model() const { return model_; }
  double false_alarm_every() const { return false_alarm_every_; }
  // The model as one would name it: without shocks, differences are a level or a line.
  ModelSpec Description() const;
  std::vector<Reading> Readings() const;

  // Its parts stand in the monitor's own record. Load throws ArchiveError.
  void Save(RecordWriter& record) const;
  void Load(RecordReader& record);

 private:
  void Start(Listener& listener);
  void MarkWildValues(bool jumps);
  void Rest(std::int64_t length);
  void ObserveAtRest(History::Entry now);
  bool ObservePlain(History::Entry now, Listener& listener);
  void ObserveAny(History::Entry now, Values regressors, Listener& listener);
  bool Step(Listener& listener);
  void KeepSchedule(Listener& listener);
  bool ResolveWildValue(const Point& point, const Model::Forecast& forecast, Listener& listener);
  void Absorb(const Point& point, const Model::Forecast& forecast, Listener& listener);
  void RaiseAlarm(std::int64_t latest, std::optional<Reading> jump, Listener& listener);
  void Review(Listener& listener);
  void Put(Finding finding, const Sample& adjusted, bool fresh, bool ripe, Listener& listener);
  bool Ripe() const { return cursor_.index - timeline_.regime().start.index >= options_->warmup; }

  const History& history() const { return timeline_.history(); }
  int confirm() const { return options_->confirm > 0 ? options_->confirm : 3; }
  Modeller modeller() const;
  Sample FreshSample();
  bool SeekLongSeason();
  void Calibrate();
  void Adopt(Fit fit);
  bool Consistent() const;

  const MonitorOptions* options_;

  // An ordinary observation uses one run of memory, from the end of `timeline_` to the beginning of
  // `model_`, and one line of the history.
  Timeline timeline_;
  bool monitoring_ = false;
  Timeline::Cursor cursor_;  // Observations from here on are held, pending a wild value's outcome.
  // No refit or review is due before this index. It saves looking; 0 is always right.
  std::int64_t undisturbed_until_ = 0;
  std::int64_t rest_until_ = 0;
  Random random_;
  DetectorBank charts_;
  Model model_;

  FitSchedule schedule_;
  double false_alarm_every_ = 0;
  Boxed<Alarm> open_;  // That of the last break, until it needs no more reviews.
  bool undecided_ = false;
  std::int64_t review_at_ = 0;
  std::int64_t rest_from_ = 0;
};

}  // namespace breakwatch
