#include "daemon/engine/sequencer.h"

namespace breakwatch {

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
    }
    lane.queue.push_back({std::move(output), number});
    Offer(series, lane);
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
  const auto [number, series] = *(urgent_.empty() ? ready_ : urgent_).begin();
  ready_.erase(number);
  urgent_.erase(number);
  Lane& lane = lanes_.at(series);
  lane.started = true;
  return Work{series, std::get<Output::Job>(lane.queue.front().output.content), VerdictOf(series)};
}

void Sequencer::Finish(SeriesId series, v1::Event classification) {
  Lane& lane = lanes_.at(series);
  auto& queue = lane.queue;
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
  while (const std::optional<Work> work = Start()) Finish(work->series, work->Run());
}

std::optional<v1::Verdict> Sequencer::VerdictOf(SeriesId series) const {
  const auto found = verdicts_.find(series);
  if (found == verdicts_.end()) return std::nullopt;
  return found->second;
}

void Sequencer::Save(SeriesId series, ArchiveWriter& archive) const {
  const auto lane = lanes_.find(series);
  archive(VerdictOf(series).value_or(v1::VERDICT_UNSPECIFIED),
          lane == lanes_.end() ? 0 : lane->second.queue.size());
  if (lane == lanes_.end()) return;
  for (const Queued& queued : lane->second.queue) archive(queued.output);
}

void Sequencer::Restore(SeriesId series, ArchiveReader& archive, std::vector<Output>& outputs) {
  const auto verdict = archive.Read<int>();
  ArchiveReader::Require(v1::Verdict_IsValid(verdict));
  if (verdict != v1::VERDICT_UNSPECIFIED) SetVerdict(series, static_cast<v1::Verdict>(verdict));
  for (std::size_t left = archive.Length(); left > 0; --left) archive(outputs.emplace_back());
}

}  // namespace breakwatch
