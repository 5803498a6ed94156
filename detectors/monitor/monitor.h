#pragma once

#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "detectors/core/boxed.h"
#include "detectors/monitor/expectation.h"
#include "detectors/monitor/incidents.h"
#include "detectors/rarity/creep.h"
#include "detectors/rarity/overrun.h"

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

  std::string_view calendar;  // The longest cycle that it follows, from "hour" to "year", or "".
  bool restless = false;      // Its past does not bear out the model, so the charts must show more.
  // A move that must last a while longer to be believed.
  std::optional<Moment> waiting_since;
  std::int64_t waiting_for = 0;  // Further observations, as things stand.

  std::vector<Incident> incidents;  // The open ones, oldest first.
};

// The latest observation beside what was expected of it: after the transform, but with a logarithm
// undone. While an incident is open, that is where the series would have been without it.
struct Band {
  static constexpr double kDeviations = 3;  // To either side, of the shocks at this time of day.

  double value = 0;
  double expected = 0;
  double lower = 0;
  double upper = 0;
  double rarity = 1;  // In observations: of the latest move, or of an open incident if rarer.
};

// What a series has made of its latest observation, on the working scale, for a group to pool.
struct Judgement {
  double value = 0;
  double error = 0;     // Its distance from what was expected, as in a Band.
  double shock = 0;     // The model's error, in standard deviations.
  Measure level;        // Without its cycle.
  double rarity = 1;    // A recovery has none.
  bool reread = false;  // The cycle has just changed, and the levels with it.
};

// A kept observation as it should have been.
struct Revision {
  std::int64_t index = 0;
  double value = 0;
  std::vector<double> regressors;
};

// An observation that comes after later ones.
struct LateValue {
  std::int64_t stamp = 0;
  double value = 0;
  std::vector<double> regressors;
};

// How indices move up when late values take their places.
class Renumbering {
 public:
  Renumbering(const History& before, const std::vector<LateValue>& late);

  std::int64_t operator()(std::int64_t index) const;
  // A break keeps the `date` that it was announced with, since that is its name.
  void Apply(Announcement& made) const;

 private:
  std::vector<std::int64_t> places_;  // The old index of the observation after each.
};

// One series' whole life. Each observation is compared with what was expected, and judged by how
// rare that is for the series. What is rare opens an incident, and what lasts is a break too.
// docs/methods.md explains the design.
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

  // Takes back the latest so many observations, and otherwise does as Revise does.
  std::vector<Announcement> Retract(std::int64_t count, std::vector<MonitorEvent>& events);

  // The same three, with incidents among the events.
  void Observe(std::int64_t stamp, double value, Values regressors, std::vector<MonitorNews>& news);
  std::vector<Announcement> Revise(const std::vector<Revision>& revisions,
                                   std::vector<MonitorNews>& news);
  std::vector<Announcement> Retract(std::int64_t count, std::vector<MonitorNews>& news);

  // Whether an observation with this stamp is missing, where the series can still be judged again.
  bool HasHole(std::int64_t stamp) const;
  // As Revise, and also puts late values into such holes. They must be in order of time. The
  // revisions' indices are those from before.
  std::vector<Announcement> Revise(const std::vector<Revision>& revisions,
                                   const std::vector<LateValue>& late,
                                   std::vector<MonitorNews>& news);

  // Closes the open incidents, and takes the series as it is now for the new normal.
  void Accept(std::vector<MonitorNews>& news);

  // Counts a break that was announced by other means, such as an earlier release, as standing. If
  // this monitor finds it too, it does not announce it again.
  void TakeAsAnnounced(const Announcement& made) { breaks_.TakeAsAnnounced(made); }

  // Takes other options in its stride, keeping what it has learnt, and returns true. Only another
  // transform or other regressors need a new monitor. A fixed season takes the calendar's place.
  bool Retune(std::shared_ptr<const MonitorOptions> options);

  // The whole state, options included: a loaded monitor goes on exactly as the saved one would. One
  // that another release saved may fit its model again to its history. Load uses `shared` if the
  // stored options equal it, and throws ArchiveError.
  void Save(ArchiveWriter& archive) const;
  static Monitor Load(ArchiveReader& archive,
                      std::shared_ptr<const MonitorOptions> shared = nullptr);

  MonitorStatus Status() const;
  // Nothing until an observation has been judged. It takes constant time.
  std::optional<Band> LatestBand() const;
  std::optional<Judgement> LatestJudgement() const;
  // The band around each kept observation, as it can be told from the history and today's cycle. It
  // takes as long as observing them all.
  std::vector<std::optional<Band>> PastBands() const;
  // The series as it stands, for Assess to forecast from. Nothing during the warm-up.
  std::optional<ClassificationRequest> Present() const;
  // Parts of the status that cost nothing, for use once the warm-up is over.
  Form form() const { return tracker_.model().baseline().form(); }
  double scale() const;
  // No change is waiting to be believed, or to have its final classification.
  bool settled() const {
    return tracker_.monitoring() && !incidents_.passing() && !breaks_.unclassified();
  }
  const MonitorOptions& options() const { return *given_; }
  TimeUnit unit() const { return tracker_.timeline().unit(); }
  // The announced breaks that have not been withdrawn, as far back as the history goes.
  const std::vector<Announcement>& standing() const { return breaks_.standing(); }
  const History& history() const { return tracker_.timeline().history(); }
  const Spacing& spacing() const { return tracker_.timeline().spacing(); }

 private:
  using News = std::vector<MonitorNews>;

  struct Rerun;

  // Kept for the band alone.
  struct Judged {
    double error = 0;
    double rarity = 0;    // 0 until there is one.
    bool reread = false;  // It is not stored.

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(error, rarity);
      if constexpr (Archive::kReads) ArchiveReader::Require(AllFinite(error, rarity));
    }
  };

  static Monitor LoadRecord(RecordReader record, std::shared_ptr<const MonitorOptions> shared);
  void CountDurations();
  void RequireObservable(double value, Values regressors) const;

  // In monitor_judging.cc.
  void Judge(Tracking& tracking, News& news);
  bool FollowCycle();
  void Qualify(Tracking& tracking, Measure& level);
  void Temper(Surprise& surprise) const;
  void WatchRun(News& news);
  void WatchCreep(News& news);
  void TakeLead(const Lead& lead, News& news);
  void Reread(std::int64_t end, bool afresh, bool shift = true);
  Scene Now() const;
  Expectation::Context Series() { return {tracker_, *options_}; }

  // In monitor_breaks.cc.
  std::int64_t Wait() const;
  void Follow(Tracking& tracking, News& news);
  bool OnTrial(bool examine, News& news);
  void LetPass(double higher, News& news);
  bool BreakByCycle(News& news);
  void BreakByValues(News& news);
  void MakeBreak(const PlainChange& step, News& news);
  void MakeBreak(const Lead& lead, const Moment& old_start, News& news);
  void Classify(bool final, News& news);

  // In monitor_revisions.cc.
  std::int64_t Apply(const std::vector<Revision>& revisions, History& revised) const;
  std::int64_t RerunStart(std::int64_t index) const;
  Rerun RunAgain(const History& values, std::int64_t from) const;
  std::vector<Announcement> Adopt(Rerun run, std::int64_t earliest, News& news);

  std::shared_ptr<const MonitorOptions> given_;
  double pace_ = 0;  // Seconds from one observation to the next, once a duration has needed them.
  std::shared_ptr<const MonitorOptions> options_;  // Those given, with durations in observations.
  RegimeTracker tracker_;
  Expectation expectation_;
  Incidents incidents_;
  BreakLog breaks_;
  Boxed<Run> run_;            // Of a slow series.
  Boxed<Channels> channels_;  // From the end of the warm-up.
  Overrun overrun_;
  Creep creep_;
  Judged judged_;
};

}  // namespace breakwatch
