#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "breakwatch/v1/control.pb.h"
#include "daemon/engine/outputs.h"
#include "daemon/engine/regressor_feed.h"
#include "daemon/messages/observation.h"
#include "detectors/monitor/monitor.h"

namespace breakwatch {

class Series;

// A series that others regress on, whether or not it has appeared yet.
struct Source {
  RegressorFeed feed;
  std::vector<Series*> dependents;
};

// How the settings apply to one series. The sources must outlive it.
struct Wiring {
  std::shared_ptr<const SeriesSettings> settings;
  std::vector<Source*> regressors;
  Source* source = nullptr;  // Its own.
  std::size_t join_window = 0;
};

// What can happen to a series besides an observation.
enum class Command {
  kSettle,  // Applies its revisions, and settings that have changed.
  kStale,
  kReset,
  kForget,
};
constexpr auto NamesOf(Command /*tag*/) {
  return std::to_array<std::string_view>({"settle", "stale", "reset", "forget"});
}

// One series in the engine: it keeps the series' stamps in order, joins its regressors, gathers
// revisions, and runs its monitor.
class Series {
 public:
  // Where the work of one thread leaves its traces.
  struct Context {
    Counters counters;
    std::vector<Output> outputs;
    std::vector<SeriesId> unsettled;    // Series that have gathered a revision.
    std::vector<std::string> failures;  // For the log: monitors started afresh, values dropped.
    std::string reason;                 // For the last rejection.
    std::vector<MonitorEvent> scratch;
  };

  Series(SeriesId id, std::string name, const Wiring& wiring);
  Series(const Series&) = delete;
  Series& operator=(const Series&) = delete;

  // Counts the observation, and monitors it now or once its regressors have come.
  Fate Take(const Observation& observation, Context& context);
  void Obey(Command command, Context& context);

  // A monitor that no longer suits the settings is replaced before its next use.
  void Rewire(const Wiring& wiring);

  // Whether no new value has come since the call `stale_after` ago, and it has not been said.
  bool FellSilent(double now);

  // Load takes what Save wrote after the id and the name. It throws ArchiveError.
  void Save(ArchiveWriter& archive) const;
  void Load(ArchiveReader& archive);

  // See Monitor.
  void Prefetch() const {
    __builtin_prefetch(this, 1);
    monitor_.Prefetch();
  }
  void PrefetchDeep() const { monitor_.PrefetchDeep(); }

  v1::SeriesStatus Status() const;
  v1::SeriesView View() const;
  SeriesId id() const { return id_; }
  const std::string& name() const { return label_.name; }
  bool forgotten() const { return forgotten_; }
  bool unsettled() const { return outdated_ || revisions_; }
  bool has_verdict() const { return classified_; }
  bool has_broken() const { return monitor_.Status().breaks > 0; }
  // Whether it reads or is read by other series, and so must share a thread with them.
  bool coupled() const { return join_ || source_ != nullptr; }

  // Whether it has changed since it was last saved.
  bool dirty() const { return dirty_; }
  void set_dirty(bool dirty) { dirty_ = dirty; }

 private:
  struct Join {
    std::vector<Source*> regressors;
    std::size_t window = 0;
    Entries waiting;
    std::vector<double> row;
  };
  using Revisions = std::map<std::int64_t, double>;  // Values by stamp.

  Fate Admit(const Observation& observation, Context& context);
  void Begin(const std::optional<Stamp>& first);
  Monitor NewMonitor(TimeUnit unit, std::int64_t first) const;
  void Resume(Context& context);
  bool RegressorsSettled(std::int64_t stamp) const;
  bool JoinRow(std::int64_t stamp);
  void Observe(const History::Entry& entry, Values regressors, Context& context);
  void Recover(const std::exception& error, Context& context);
  void Emit(Context& context);
  void Emit(v1::Event event, Context& context);
  void Clear(Context& context);

  Fate TakeOld(const History::Entry& entry, Context& context);
  void Settle(Context& context);
  void ApplyRevisions(Context& context);
  void FollowRegressor(std::string_view regressor, Context& context);
  std::vector<Announcement> Revise(const std::vector<Revision>& revisions, Context& context);
  void Relearn(Context& context);

  // What every observation reads comes first, within one cache line.
  bool begun_ = false;
  bool stamped_ = false;
  bool logged_ = false;
  bool heard_ = true;
  bool stale_ = false;
  bool dirty_ = true;
  bool outdated_ = false;
  Calendar calendar_ = Calendar::kCounter;
  std::int64_t arrivals_ = 0;  // The stamp of an unstamped series' next observation.
  std::optional<std::int64_t> latest_;
  std::unique_ptr<Revisions> revisions_;  // Null unless some wait to be applied.
  std::unique_ptr<Join> join_;            // Null without regressors.
  Source* source_ = nullptr;
  Monitor monitor_;

  SeriesId id_;
  SeriesLabel label_;
  std::uint64_t outputs_ = 0;
  // The breaks that were put out and still stand. The monitor also knows muted and relearnt ones.
  std::vector<Announcement> announced_;
  bool classified_ = false;
  bool forgotten_ = false;
  double last_heard_ = 0;
};

}  // namespace breakwatch
