#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <vector>

#include "breakwatch/v1/control.pb.h"
#include "daemon/engine/outputs.h"
#include "daemon/engine/regressor_feed.h"
#include "daemon/messages/observation.h"
#include "detectors/monitor/monitor.h"

namespace breakwatch {

enum class Fate { kAccepted, kMissing, kDuplicate, kLate, kRejected };

struct Receipt {
  Fate fate = Fate::kAccepted;
  std::string reason;  // Why, if it was rejected.
};

struct Counters {
  std::uint64_t accepted = 0;
  std::uint64_t missing = 0;
  std::uint64_t duplicates = 0;
  std::uint64_t late = 0;
  std::uint64_t rejected = 0;
  std::uint64_t waiting = 0;  // For regressors; each later counts as accepted or missing.

  void Count(Fate fate);
};

// One series in the engine: it keeps the series' stamps in order, joins its regressors, and runs
// its monitor.
class Series {
 public:
  // Where a series' work leaves its traces.
  struct Context {
    Counters& counters;
    std::vector<Output>& outputs;
    std::vector<MonitorEvent>& scratch;
  };

  // `first` is the stamp of its first observation. `regressors` match those of the settings, and
  // must outlive the series.
  Series(std::string name, std::shared_ptr<const SeriesSettings> settings,
         const std::optional<Stamp>& first, std::vector<const RegressorFeed*> regressors,
         std::size_t join_window);

  // Counts the observation, and monitors it now or once its regressors have come.
  Receipt Take(const Observation& observation, Context& context);

  // Monitors the observations whose regressors have now come or been passed.
  void Resume(Context& context);

  // Puts out a `stale` event, once, if no new value has come since the call `stale_after` ago.
  void CheckSilence(double now, std::vector<Output>& outputs);

  v1::SeriesStatus Status() const;
  Stamp latest() const { return {label_.calendar, latest_.value_or(0)}; }
  TimeUnit unit() const { return unit_; }

 private:
  struct Join {
    std::vector<const RegressorFeed*> regressors;
    std::size_t window;
    std::deque<History::Entry> waiting;
    std::vector<double> row;
  };

  Receipt Admit(const Observation& observation);
  bool IsRepeat(const History::Entry& entry) const;
  void Observe(const History::Entry& entry, Values regressors, Context& context);

  SeriesLabel label_;
  TimeUnit unit_;
  bool stamped_;
  bool heard_ = false;
  bool stale_ = false;
  std::int64_t arrivals_ = 0;  // The stamp of an unstamped series' next observation.
  std::optional<std::int64_t> latest_;
  double last_heard_ = 0;
  std::unique_ptr<Join> join_;  // Null without regressors.
  Monitor monitor_;
};

}  // namespace breakwatch
