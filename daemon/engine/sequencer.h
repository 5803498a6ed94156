#pragma once

#include <functional>
#include <list>
#include <map>
#include <optional>
#include <set>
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
  using Publish = std::function<void(const Origin&, v1::Event)>;

  struct Work {
    SeriesId series = 0;
    Output::Job job;
    std::optional<v1::Verdict> previous;

    v1::Event Run() const { return RunClassification(*job, previous); }
  };

  explicit Sequencer(Publish publish) : publish_(std::move(publish)) {}

  // Takes all of `outputs`, leaving it empty. If one series has too much waiting, as when a long
  // restless history comes in one message, its classifications are made here and now.
  void Submit(std::vector<Output>& outputs);

  // The next classification to make. One for each series can be out at a time; Finish hands its
  // result back.
  std::optional<Work> Start();
  void Finish(const Work& work, v1::Event classification);

  // Makes all that are due, on this thread.
  void RunAll();

  // Classifications are numbered as they are submitted.
  std::uint64_t submitted() const { return submitted_; }
  bool FinishedUpTo(std::uint64_t count) const {
    return unfinished_.empty() || *unfinished_.begin() >= count;
  }
  std::size_t pending() const { return unfinished_.size(); }

  std::optional<v1::Verdict> VerdictOf(SeriesId series) const;
  void SetVerdict(SeriesId series, v1::Verdict verdict) { verdicts_[series] = verdict; }
  bool Holds(SeriesId series) const { return lanes_.contains(series); }
  void Erase(SeriesId series) { verdicts_.erase(series); }

  // A series' last verdict and unpublished outputs. Restore leaves the outputs for the caller to
  // submit, and throws ArchiveError.
  void Save(SeriesId series, ArchiveWriter& archive) const;
  void Restore(SeriesId series, ArchiveReader& archive, std::vector<Output>& outputs);

 private:
  struct Queued {
    Output output;
    std::uint64_t number = 0;
  };
  // A classification that is due, and what its series has put out since.
  struct Lane {
    std::list<Queued> queue;
    std::size_t events = 0;
    std::size_t rows = 0;  // In the samples of its jobs.
    bool started = false;
  };

  Work Start(SeriesId series);
  void Offer(SeriesId series, const Lane& lane);

  Publish publish_;
  std::unordered_map<SeriesId, Lane> lanes_;
  // The lanes that can start, by their first classification's number.
  std::map<std::uint64_t, SeriesId> ready_;
  std::map<std::uint64_t, SeriesId> urgent_;  // Those that hold back an event.
  std::set<std::uint64_t> unfinished_;
  std::unordered_map<SeriesId, v1::Verdict> verdicts_;
  std::uint64_t submitted_ = 0;
};

}  // namespace breakwatch
