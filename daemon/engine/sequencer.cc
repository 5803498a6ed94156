#include "daemon/engine/sequencer.h"

#include <algorithm>

namespace breakwatch {

void Sequencer::Submit(std::vector<Output>& outputs) {
  for (Output& output : outputs) {
    if (const auto* job = std::get_if<ClassificationJob>(&output)) {
      const std::string series = job->label.name;
      unfinished_.emplace(submitted_, series);
      lanes_[series].push_back({std::move(output), submitted_++});
      continue;
    }
    auto& event = std::get<v1::Event>(output);
    const auto lane = lanes_.find(event.series());
    if (lane == lanes_.end()) {
      publish_(std::move(event));
    } else {
      urgent_.insert(lane->first);
      lane->second.push_back({std::move(output)});
    }
  }
  outputs.clear();
}

std::optional<Sequencer::Work> Sequencer::Start() {
  if (busy_ || unfinished_.empty()) return std::nullopt;
  busy_ = true;
  const std::string& series = urgent_.empty() ? unfinished_.begin()->second : *urgent_.begin();
  auto& job = std::get<ClassificationJob>(lanes_.at(series).front().output);
  return Work{std::move(job), VerdictOf(series)};
}

void Sequencer::Finish(v1::Event classification) {
  busy_ = false;
  const std::string series = classification.series();
  std::deque<Queued>& lane = lanes_.at(series);
  verdicts_[series] = classification.verdict();
  unfinished_.erase(lane.front().number);
  lane.front().output = std::move(classification);

  const auto is_event = [](const Queued& queued) {
    return std::holds_alternative<v1::Event>(queued.output);
  };
  for (; !lane.empty() && is_event(lane.front()); lane.pop_front()) {
    publish_(std::get<v1::Event>(std::move(lane.front().output)));
  }
  if (std::none_of(lane.begin(), lane.end(), is_event)) urgent_.erase(series);
  if (lane.empty()) lanes_.erase(series);
}

void Sequencer::RunAll() {
  while (const std::optional<Work> work = Start()) Finish(work->Run());
}

std::optional<v1::Verdict> Sequencer::VerdictOf(const std::string& series) const {
  const auto found = verdicts_.find(series);
  if (found == verdicts_.end()) return std::nullopt;
  return found->second;
}

}  // namespace breakwatch
