#pragma once

#include <absl/container/flat_hash_map.h>

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "daemon/engine/series.h"

namespace breakwatch {

inline constexpr std::size_t kLongestSeriesName = 512;

// Runs every series. `serve` and `replay` are thin shells around it.
//
// It has no thread, socket or clock of its own, and a series' outputs depend only on its settings
// and on its own and its regressors' observations: not on batching, or on how series interleave.
class Engine {
 public:
  explicit Engine(Settings settings);

  // Appends what the observation brings to `outputs`.
  Receipt Ingest(const Observation& observation, std::vector<Output>& outputs);

  // Counts input that never became an observation.
  void CountRejected() { ++counters_.rejected; }

  // Raises `stale` events. `now` is in seconds on any steady clock; silence is measured from one
  // call to another, so call it several times per ShortestPatience().
  void CheckSilence(double now, std::vector<Output>& outputs);
  std::optional<double> ShortestPatience() const;

  // Names that some series regresses on, and that have not been seen.
  std::vector<std::string> AbsentRegressors() const;

  const Counters& counters() const { return counters_; }
  std::size_t series_count() const { return entries_.size(); }
  std::optional<v1::SeriesStatus> Status(std::string_view series) const;

 private:
  // A series that others regress on.
  struct Source {
    RegressorFeed feed;
    std::vector<Series*> dependents;
  };
  struct Entry {
    Series series;
    Source* source = nullptr;
  };

  Entry& Create(const Observation& first);

  std::shared_ptr<const Settings> settings_;
  std::map<std::string, Source> sources_;
  std::vector<std::unique_ptr<Entry>> entries_;  // In order of appearance.
  absl::flat_hash_map<std::string, Entry*> by_name_;
  Counters counters_;
  std::vector<MonitorEvent> scratch_;
};

}  // namespace breakwatch
