#include "daemon/engine/sequencer.h"

namespace breakwatch {
namespace {

// About 64 MB once it is stored.
constexpr std::size_t kMostRowsInLane = 2000000;

std::size_t RowsOf(const Output& output) {
  return std::get<Output::Job>(output.content)->request.rows();
}

}  // namespace

void Sequencer::Submit(std::vector<Output>& outputs) {
  for (Output& output : outputs) {
    const SeriesId series = output.origin.series;
    if (output.is_event() && !Holds(series)) {
      publish_(output.origin, std::get<v1::Event>(std::move(output.content)));
      continue;
    }
    Lane& lane = lanes_[series];
    const std::uint64_t number = submitted_;
    if (output.is_event()) {
      ++lane.events;
    } else {
      unfinished_.insert(submitted_++);
      lane.rows += RowsOf(output);
    }
    lane.queue.push_back({std::move(output), number});
    Offer(series, lane);
    while (Holds(series) && lanes_.at(series).rows > kMostRowsInLane) {
      const Work work = Start(series);
      Finish(work, work.Run());
    }
  }
  outputs.clear();
}

void Sequencer::Offer(SeriesId series, const Lane& lane) {
  if (lane.started) return;
  const std::uint64_t number = lane.queue.front().number;
  ready_.emplace(number, series);
  if (lane.events > 0) urgent_.emplace(number, series);
}

std::optional<Sequencer::Work> Sequencer::Start() {
  if (ready_.empty()) return std::nullopt;
  return Start((urgent_.empty() ? ready_ : urgent_).begin()->second);
}

Sequencer::Work Sequencer::Start(SeriesId series) {
  Lane& lane = lanes_.at(series);
  ready_.erase(lane.queue.front().number);
  urgent_.erase(lane.queue.front().number);
  lane.started = true;
  return Work{series, std::get<Output::Job>(lane.queue.front().output.content), VerdictOf(series)};
}

void Sequencer::Finish(const Work& work, v1::Event classification) {
  const SeriesId series = work.series;
  // Submit may have made it meanwhile.
  if (!Holds(series) ||
      std::get<Output::Job>(lanes_.at(series).queue.front().output.content) != work.job)
    return;
  Lane& lane = lanes_.at(series);
  auto& queue = lane.queue;
  lane.rows -= RowsOf(queue.front().output);
  lane.started = false;
  SetVerdict(series, classification.verdict());
  unfinished_.erase(queue.front().number);
  queue.front().output.content = std::move(classification);
  for (++lane.events; !queue.empty() && queue.front().output.is_event(); queue.pop_front()) {
    Output& output = queue.front().output;
    --lane.events;
    publish_(output.origin, std::get<v1::Event>(std::move(output.content)));
  }
  if (queue.empty()) {
    lanes_.erase(series);
  } else {
    Offer(series, lane);
  }
}

void Sequencer::RunAll() {
  while (const std::optional<Work> work = Start()) Finish(*work, work->Run());
}

std::optional<v1::Verdict> Sequencer::VerdictOf(SeriesId series) const {
  const auto found = verdicts_.find(series);
  if (found == verdicts_.end()) return std::nullopt;
  return found->second;
}

void Sequencer::Save(SeriesId series, ArchiveWriter& archive) const {
  RecordWriter record(archive);
  record(1, VerdictOf(series).value_or(v1::VERDICT_UNSPECIFIED));
  if (!Holds(series)) return;
  record.With(2, [&queue = lanes_.at(series).queue](ArchiveWriter& part) {
    part(queue.size());
    for (const Queued& queued : queue) part(queued.output);
  });
}

void Sequencer::Restore(SeriesId series, ArchiveReader& archive, std::vector<Output>& outputs) {
  int verdict = v1::VERDICT_UNSPECIFIED;
  std::vector<Output> unpublished;
  Record(archive)(1, verdict)(2, unpublished);
  ArchiveReader::Require(v1::Verdict_IsValid(verdict));
  if (verdict != v1::VERDICT_UNSPECIFIED) SetVerdict(series, static_cast<v1::Verdict>(verdict));
  std::ranges::move(unpublished, std::back_inserter(outputs));
}

}  // namespace breakwatch
