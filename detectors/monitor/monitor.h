#pragma once

#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "detectors/core/boxed.h"
#include "detectors/monitor/break_reporter.h"
#include "detectors/monitor/fit_schedule.h"
#include "detectors/sequential/detector_bank.h"

namespace breakwatch {

struct MonitorStatus {
  std::int64_t observations = 0;
  std::int64_t breaks = 0;
  bool monitoring = false;  // The rest is set only once the warm-up is over.
  ModelSpec model;
  double false_alarm_every = 0;
  Moment regime_start;
  // On the working scale: the regime's level at the latest observation, its slope per step, and the
  // standard deviation of its shocks.
  double level = 0;
  double slope = 0;
  double scale = 0;
  std::vector<Reading> detectors;
};

// A kept observation as it should have been.
struct Revision {
  std::int64_t index = 0;
  double value = 0;
  std::vector<double> regressors;
};

// One series' whole life: it warms up, chooses a model, scores each observation, dates each break,
// and goes on in the new regime. docs/methods.md explains the design.
//
// Events depend on the observations and options alone. Memory is bounded. An ordinary observation
// takes constant time and no allocation; an alarm or an occasional refit reads the kept history.
class Monitor {
 public:
  // Throws OptionError. Many monitors can share one set of options. The first observation gets the
  // index `first`.
  explicit Monitor(std::shared_ptr<const MonitorOptions> options, TimeUnit unit = TimeUnit::kCount,
                   std::int64_t first = 0);
  explicit Monitor(const MonitorOptions& options = {}, TimeUnit unit = TimeUnit::kCount)
      : Monitor(std::make_shared<const MonitorOptions>(options), unit) {}

  // Why a value cannot be observed, or nothing if it can.
  static std::optional<std::string_view> Refusal(double value, Transform transform);

  // Appends what the observation brings to `events`. A missing value is simply not observed: the
  // gap in the stamps tells. Throws std::invalid_argument, changing nothing, if the value is
  // refused, the stamp is below the last, or the regressors are not as many as the options say.
  void Observe(std::int64_t stamp, double value, Values regressors,
               std::vector<MonitorEvent>& events);
  void Observe(std::int64_t stamp, double value, std::vector<MonitorEvent>& events) {
    Observe(stamp, value, {}, events);
  }

  // Hints for a caller that feeds many monitors in turn; they change nothing. Prefetch asks for the
  // monitor's own memory without reading it, and is best called about 16 observations ahead.
  // PrefetchDeep reads that memory and asks for what it points to, about 8 ahead.
  void Prefetch() const;
  void PrefetchDeep() const;

  // Changes kept observations and judges the series again from the earliest of them. Returns the
  // announced breaks that the data no longer support, and appends to `events` any that they now do.
  // Throws std::invalid_argument, changing nothing, if an index is not kept or Observe would refuse
  // the values.
  std::vector<Announcement> Revise(const std::vector<Revision>& revisions,
                                   std::vector<MonitorEvent>& events);

  // Counts a break that was announced by other means, such as an earlier release, as standing. If
  // this monitor finds it too, it does not announce it again.
  void TakeAsAnnounced(const Announcement& made) { reporter_->TakeAsAnnounced(made); }

  // The whole state, options included: a loaded monitor goes on exactly as the saved one would. One
  // that another release saved may fit its model again to its history. Load uses `shared` if the
  // stored options equal it, and throws ArchiveError.
  void Save(ArchiveWriter& archive) const;
  static Monitor Load(ArchiveReader& archive,
                      std::shared_ptr<const MonitorOptions> shared = nullptr);

  MonitorStatus Status() const;
  const MonitorOptions& options() const { return *options_; }
  TimeUnit unit() const { return timeline_.unit(); }
  // The announced breaks that have not been withdrawn, as far back as the history goes.
  const std::vector<Announcement>& standing() const { return reporter_->standing(); }
  const History& history() const { return timeline_.history(); }
  const Spacing& spacing() const { return timeline_.spacing(); }

 private:
  using Events = std::vector<MonitorEvent>;

  // Fewer usable rows than this cannot carry a model.
  static constexpr std::size_t kFewestRows = 10;

  struct Rerun;

  static Monitor LoadRecord(RecordReader record, std::shared_ptr<const MonitorOptions> shared);
  bool Consistent() const;
  bool LoadFit(RecordReader& record);
  void RequireObservable(double value, Values regressors) const;
  Rerun RunAgain(const History& values, std::int64_t from) const;

  void TryToStart(Events& events);
  void SetAsideEarlyBreak();
  bool ObservePlain(History::Entry now, Events& events);
  void ObserveAny(History::Entry now, Values regressors, Events& events);
  bool Step(Events& events);
  void KeepSchedule(Events& events);
  bool ResolveWildValue(const Point& point, const Model::Forecast& forecast, Events& events);
  void Absorb(const Point& point, const Model::Forecast& forecast, Events& events);

  void RaiseAlarm(std::int64_t latest, std::optional<Reading> jump, Events& events);
  bool ExplainedWithoutBreak(Sample sample, const Choice& broken_choice, const Model& broken_model,
                             const BreakEstimate& broken, bool jump);
  Choice ReviseOpenBreak(Sample& sample, double direction) const;
  bool ExplainedByNewSeason(const Sample& broken);
  void Report(Finding finding, const Sample& adjusted, bool final, Events& events);
  void Review(bool final, Events& events);

  Sample FreshSample();
  double Caution() const;
  Choice Choose(const Sample& sample, bool reconsider = true) const;
  Model Build(const Sample& sample, const Choice& choice, bool was_clustered) const;
  void Adopt(const Sample& sample, const Choice& choice, Model model);
  void Refit();
  std::vector<Reading> Readings() const;

  std::shared_ptr<const MonitorOptions> options_;

  // An ordinary observation uses one run of memory, from the end of `timeline_` to the beginning of
  // `model_`, and one line of the history.
  Timeline timeline_;
  bool monitoring_ = false;
  Timeline::Cursor cursor_;  // Observations from here on are held, pending a wild value's outcome.
  // No refit or review is due before this index. It saves looking; 0 is always right.
  std::int64_t undisturbed_until_ = 0;
  Random random_;
  DetectorBank charts_;
  Model model_;

  FitSchedule schedule_;
  double false_alarm_every_ = 0;
  Boxed<BreakReporter> reporter_{BreakReporter()};
};

}  // namespace breakwatch
