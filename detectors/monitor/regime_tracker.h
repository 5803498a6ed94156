#pragma once

#include <optional>
#include <vector>

#include "detectors/core/boxed.h"
#include "detectors/monitor/explanations.h"
#include "detectors/monitor/fit_schedule.h"
#include "detectors/rarity/channels.h"
#include "detectors/rarity/dispersion.h"
#include "detectors/sequential/detector_bank.h"
#include "detectors/sequential/score_charts.h"

namespace breakwatch {

// A change that the model has dated, when its alarm is raised or at a later review.
struct Lead {
  Finding finding;
  Announcement dates;
  std::vector<Reading> readings;  // As they stood at the alarm.
  double rarity = 0;              // Of the alarm. It is given once, and not for a bend in a curve.
  bool vouched = false;           // See Alarm.
  bool by_hand = false;           // The options ask for such an alarm to be taken at its word.
};

// What the tracker makes of one observation.
struct Tracking {
  bool ready = false;  // It ended the warm-up.
  Shock shock;
  std::vector<OutlierEvent> outliers;
  Boxed<Lead> lead;
};

// Follows a series with a model of its current regime. It scores each observation for the charts,
// and on an alarm dates the change and goes on in the new regime. Whether that is news is for its
// caller to say.
class RegimeTracker {
 public:
  // The options must outlive it.
  RegimeTracker(const MonitorOptions& options, TimeUnit unit, std::int64_t first);
  // They must have the same transform and regressors.
  void SetOptions(const MonitorOptions& options);

  // The observation must be one that Monitor::Observe accepts. See Timeline for the effect.
  void Observe(History::Entry now, Values regressors, float effect, Tracking& out);
  // Gives the kept observations from `from` on other effects, and fits the model again. While the
  // effects are a calendar's, it looks for no season.
  void Readjust(std::int64_t from, std::span<const float> effects, bool by_calendar);

  // The last alarm's change as now best known, until its regime is a warm-up long.
  std::optional<Lead> Examine();
  // Counts the latest regime as a break of the series, and not only of the model.
  void Believe() {
    timeline_.Believe();
    undisturbed_until_ = 0;
  }
  // These observations were an excursion. If the model has taken it for a regime, it is left out.
  void SetAside(std::int64_t from, std::int64_t to);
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

  bool by_calendar() const { return by_calendar_; }
  bool monitoring() const { return monitoring_; }
  // Whether a wild value waits for its outcome, and whether a break waits for a review.
  bool holding() const { return cursor_.index != history().end(); }
  bool reviewing() const { return static_cast<bool>(open_); }
  // Whether the series' past fails to bear out its model, and whether its shocks are near Gaussian.
  bool restless() const { return Bar() > tuning::kRestless; }
  bool light_tailed() const {
    const Tails& tails = model_.scorer().tails();
    return tails.gaussian || tails.wild < tuning::kLightTails;
  }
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
  void Start(Tracking& out);
  void MarkWildValues();
  bool ObservePlain(History::Entry now, float effect, Tracking& out);
  void ObserveAny(History::Entry now, Values regressors, float effect, Tracking& out);
  bool Step(Tracking& out);
  void KeepSchedule(Tracking& out);
  bool ResolveWildValue(const Point& point, const Model::Forecast& forecast, Tracking& out);
  void Absorb(const Point& point, const Model::Forecast& forecast, Tracking& out);
  double Bar() const;
  Reading ScoreReading() const;
  void ResetCharts() {
    charts_.Reset();
    if (scores_) scores_->Reset();
  }
  Shock ShockOf(const Model::Miss& miss) const;
  void Chart(double score, bool classical_alarm, Tracking& out);
  bool ChartByHandAlarms() const;
  bool AdoptOldChanges(Alarm& alarm);
  void RaiseAlarm(std::int64_t latest, std::optional<Reading> jump, Tracking& out);
  void Review(Tracking& out);
  Lead LeadOf(Finding finding, const Sample& adjusted);
  std::int64_t ReviewDue() const;

  const History& history() const { return timeline_.history(); }
  int confirm() const {
    return options_->confirm > 0 ? std::min(options_->confirm, kLongestConfirm) : 3;
  }
  Modeller modeller() const;
  Sample FreshSample();
  bool SeekLongSeason();
  void SetLeniency();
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
  Dispersion dispersion_;
  Random random_;
  DetectorBank charts_;
  Model model_;

  FitSchedule schedule_;
  Boxed<ScoreCharts> scores_;  // With regressors.
  double false_alarm_every_ = 0;
  double leniency_ = 1;
  bool by_calendar_ = false;
  Boxed<Alarm> open_;     // That of the last break, until it needs no more reviews.
  bool curving_ = false;  // It may only follow a curve, so it is reviewed with each refit.
  int strayed_ = 0;  // Observations for which a chart has been past its threshold, without alarm.
  std::int64_t learnt_ = 0;  // After a rewind, the observations before this are known already.
};

}  // namespace breakwatch
