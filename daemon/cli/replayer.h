#pragma once

#include <functional>
#include <string>
#include <unordered_map>
#include <vector>

#include "daemon/engine/engine.h"

namespace breakwatch::cli {

// Runs a file's observations through an engine in batches, on every core. The events are those of
// one observation at a time, in the same order.
class Replayer {
 public:
  struct Handlers {
    std::function<void(const v1::Event&)> event;
    std::function<void(std::size_t line, std::string_view series, const std::string& reason)>
        rejection;
  };

  Replayer(const Settings& settings, std::size_t batch, Handlers handlers);

  void Add(const Observation& observation, std::size_t line);
  // Deals with all that has been added.
  void Flush();
  // The same, and applies the revisions that wait.
  void Finish();
  // Finishes what has been added, and marks the events from now on.
  void BeginVintage(const std::string& vintage);

  Engine& engine() { return engine_; }
  std::uint64_t events() const { return seq_; }

 private:
  void Publish();

  Engine engine_;
  ParallelFor classifiers_;
  std::size_t batch_;
  Handlers handlers_;
  std::string names_;  // Of the rows, end to end.
  std::vector<Observation> rows_;
  struct Place {
    std::size_t line;
    std::size_t name_length;
  };
  std::vector<Place> places_;
  std::vector<Output> outputs_;
  std::unordered_map<SeriesId, std::optional<v1::Verdict>> verdicts_;
  std::uint64_t seq_ = 0;
  std::string vintage_;
};

}  // namespace breakwatch::cli
