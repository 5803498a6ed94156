#include "daemon/cli/replayer.h"

#include <map>
#include <thread>

namespace breakwatch::cli {
namespace {

int ThreadsOf(const Settings& settings) {
  constexpr int kMost = 16;
  return settings.threads.value_or(
      std::clamp(static_cast<int>(std::thread::hardware_concurrency()), 1, kMost));
}

Settings WithThreads(Settings settings) {
  settings.threads = ThreadsOf(settings);
  return settings;
}

}  // namespace

Replayer::Replayer(const Settings& settings, std::size_t batch, Handlers handlers)
    : engine_(WithThreads(settings), ThreadsOf(settings)),
      classifiers_(ThreadsOf(settings) - 1),
      batch_(batch),
      handlers_(std::move(handlers)) {}

void Replayer::Add(const Observation& observation, std::size_t line) {
  names_ += observation.series;
  rows_.push_back(observation);
  places_.push_back({line, observation.series.size()});
  if (rows_.size() >= batch_) Flush();
}

void Replayer::Flush() {
  // They are taken first, so that a handler that throws leaves nothing to be done twice.
  std::vector<Observation> rows = std::exchange(rows_, {});
  const std::vector<Place> places = std::exchange(places_, {});
  const std::string names = std::exchange(names_, {});
  for (std::size_t row = 0, start = 0; row < rows.size(); start += places[row++].name_length)
    rows[row].series = std::string_view(names).substr(start, places[row].name_length);
  const Account account = engine_.Ingest(rows, outputs_);
  Publish();
  for (const auto& [row, reason] : account.rejections)
    handlers_.rejection(places[row].line, rows[row].series, reason);
}

void Replayer::Finish() {
  Flush();
  engine_.SettleAll(outputs_);
  Publish();
}

void Replayer::BeginVintage(const std::string& vintage) {
  Finish();
  vintage_ = vintage;
}

// Each of a series' classifications needs the verdict before it, so threads share out whole series.
void Replayer::Publish() {
  std::vector<Output> outputs = std::exchange(outputs_, {});
  std::map<SeriesId, std::vector<Output*>> jobs;
  for (Output& output : outputs) {
    if (output.is_event()) continue;
    jobs[output.origin.series].push_back(&output);
    verdicts_.try_emplace(output.origin.series);
  }
  std::vector<const std::vector<Output*>*> lanes;
  lanes.reserve(jobs.size());
  for (const auto& [series, lane] : jobs) lanes.push_back(&lane);
  if (!lanes.empty()) {
    classifiers_.Run(lanes.size(), [&](std::size_t lane) {
      for (Output* output : *lanes[lane]) {
        std::optional<v1::Verdict>& verdict = verdicts_.at(output->origin.series);
        v1::Event event = RunClassification(*std::get<Output::Job>(output->content), verdict);
        verdict = event.verdict();
        output->content = std::move(event);
      }
    });
  }
  for (Output& output : outputs) {
    auto& event = std::get<v1::Event>(output.content);
    event.set_seq(++seq_);
    if (!vintage_.empty()) event.set_vintage(vintage_);
    handlers_.event(event);
  }
}

}  // namespace breakwatch::cli
