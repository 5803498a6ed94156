#include "daemon/engine/engine.h"

#include <fmt/format.h>

#include <algorithm>

#include "config/text.h"
#include "detectors/sequential/calibration.h"

namespace breakwatch {
namespace {

std::vector<const SeriesSettings*> AllSeriesSettings(const Settings& settings) {
  std::vector<const SeriesSettings*> all{&settings.defaults};
  for (const SeriesRule& rule : settings.rules) all.push_back(&rule.settings);
  return all;
}

// Debian builds Abseil with its own string_view.
absl::string_view Key(std::string_view name) { return {name.data(), name.size()}; }

std::optional<std::string> NameProblem(std::string_view name) {
  if (name.empty()) return "it names no series";
  if (name.size() > kLongestSeriesName) {
    return fmt::format("the name is longer than {} bytes", kLongestSeriesName);
  }
  if (!IsPrintable(name)) return "the name has control characters or is not UTF-8";
  return std::nullopt;
}

}  // namespace

Engine::Engine(Settings settings) : settings_(std::make_shared<Settings>(std::move(settings))) {
  for (const SeriesSettings* series : AllSeriesSettings(*settings_)) {
    for (const std::string& name : series->regressors) {
      sources_.emplace(name, Source{RegressorFeed(settings_->For(name).monitor.transform,
                                                  settings_->join_window)});
    }
    // Done now, the simulation does not hold up the first series that warms up.
    CalibrateThresholds(series->monitor.detectors, series->monitor.false_alarm_every);
  }
}

Engine::Entry& Engine::Create(const Observation& first) {
  const std::string name(first.series);
  std::shared_ptr<const SeriesSettings> settings(settings_, &settings_->For(name));
  const auto& names = settings->regressors;
  if (std::find(names.begin(), names.end(), name) != names.end()) {
    // A rule that also matches the regressors themselves leaves those to be monitored alone.
    auto alone = std::make_shared<SeriesSettings>(*settings);
    alone->regressors.clear();
    alone->monitor.regressors = 0;
    settings = alone;
  }
  std::vector<const RegressorFeed*> feeds;
  for (const std::string& regressor : settings->regressors) {
    feeds.push_back(&sources_.at(regressor).feed);
  }
  entries_.push_back(std::make_unique<Entry>(
      Entry{Series(name, settings, first.stamp, feeds, settings_->join_window)}));
  Entry& entry = *entries_.back();
  for (const std::string& regressor : settings->regressors) {
    sources_.at(regressor).dependents.push_back(&entry.series);
  }
  if (const auto source = sources_.find(name); source != sources_.end()) {
    entry.source = &source->second;
  }
  by_name_.emplace(name, &entry);
  return entry;
}

Receipt Engine::Ingest(const Observation& observation, std::vector<Output>& outputs) {
  const auto found = by_name_.find(Key(observation.series));
  if (found == by_name_.end()) {
    if (const auto problem = NameProblem(observation.series)) {
      ++counters_.rejected;
      return {Fate::kRejected, *problem};
    }
  }
  Entry& entry = found != by_name_.end() ? *found->second : Create(observation);
  Series::Context context{counters_, outputs, scratch_};
  Receipt receipt = entry.series.Take(observation, context);
  if (entry.source != nullptr && receipt.fate == Fate::kAccepted) {
    entry.source->feed.Append(entry.series.latest(), entry.series.unit(),
                              observation.value.value_or(0));
    for (Series* dependent : entry.source->dependents) dependent->Resume(context);
  }
  return receipt;
}

void Engine::CheckSilence(double now, std::vector<Output>& outputs) {
  for (const auto& entry : entries_) entry->series.CheckSilence(now, outputs);
}

std::optional<double> Engine::ShortestPatience() const {
  std::optional<double> shortest;
  for (const SeriesSettings* series : AllSeriesSettings(*settings_)) {
    if (series->stale_after && (!shortest || series->stale_after < shortest)) {
      shortest = series->stale_after;
    }
  }
  return shortest;
}

std::vector<std::string> Engine::AbsentRegressors() const {
  std::vector<std::string> names;
  for (const auto& [name, source] : sources_) {
    if (!source.dependents.empty() && !by_name_.contains(name)) names.push_back(name);
  }
  return names;
}

std::optional<v1::SeriesStatus> Engine::Status(std::string_view series) const {
  const auto found = by_name_.find(Key(series));
  if (found == by_name_.end()) return std::nullopt;
  return found->second->series.Status();
}

}  // namespace breakwatch
