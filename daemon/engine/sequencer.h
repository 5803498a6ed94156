#pragma once

#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <unordered_map>

#include "daemon/engine/outputs.h"

namespace breakwatch {

// Stands between the engine's outputs and the event log, while classifications are made elsewhere.
//
// Each series' events come out in the order in which the engine put them out, however long a
// classification takes. Other series' events never wait for it, and a series that has an alert
// queued behind a classification goes to the front of the line.
class Sequencer {
 public:
  struct Work {
    ClassificationJob job;
    std::optional<v1::Verdict> previous;

    v1::Event Run() const { return RunClassification(job, previous); }
  };

  explicit Sequencer(std::function<void(v1::Event)> publish) : publish_(std::move(publish)) {}

  // Takes all of `outputs`, leaving it empty.
  void Submit(std::vector<Output>& outputs);

  // The next classification to make. One is out at a time; Finish hands its result back.
  std::optional<Work> Start();
  void Finish(v1::Event classification);

  // Makes all that are due, on this thread.
  void RunAll();

  // Classifications are numbered as they are submitted.
  std::uint64_t submitted() const { return submitted_; }
  bool FinishedUpTo(std::uint64_t count) const {
    return unfinished_.empty() || unfinished_.begin()->first >= count;
  }
  std::size_t pending() const { return unfinished_.size(); }

  std::optional<v1::Verdict> VerdictOf(const std::string& series) const;

 private:
  struct Queued {
    Output output;
    std::uint64_t number = 0;
  };

  std::function<void(v1::Event)> publish_;
  // For each series with a classification due: that one, and what has come since.
  std::unordered_map<std::string, std::deque<Queued>> lanes_;
  std::set<std::string> urgent_;                     // Lanes that hold back an event.
  std::map<std::uint64_t, std::string> unfinished_;  // Each classification's series, by number.
  std::unordered_map<std::string, v1::Verdict> verdicts_;
  std::uint64_t submitted_ = 0;
  bool busy_ = false;
};

}  // namespace breakwatch
