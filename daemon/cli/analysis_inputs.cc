#include "daemon/cli/analysis_inputs.h"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>

#include "base/text.h"
#include "detectors/core/errors.h"

namespace breakwatch::cli {
namespace {

void KeepTimes(LoadedSeries& series, const std::vector<std::int64_t>& ticks) {
  std::size_t kept = 0;
  for (std::size_t row = 0; row < series.ticks.size(); ++row) {
    if (!std::ranges::binary_search(ticks, series.ticks[row])) continue;
    series.ticks[kept] = series.ticks[row];
    series.values[kept++] = series.values[row];
  }
  series.ticks.resize(kept);
  series.values.resize(kept);
}

bool Logged(const std::string& name, const Settings& settings) {
  const Transform transform = settings.For(name).monitor.transform;
  if (transform != Transform::kNone && transform != Transform::kLog && !ByStamps(transform)) {
    throw InfeasibleError(fmt::format(
        "a relation is analyzed in levels, logarithms or growth rates, but {} has transform={}",
        Quoted(name), Name(transform)));
  }
  return transform == Transform::kLog;
}

}  // namespace

std::vector<std::string> WithRegressors(std::vector<std::string> columns,
                                        const Settings& settings) {
  for (std::size_t i = 0, chosen = columns.size(); i < chosen; ++i) {
    for (const std::string& name : settings.For(columns[i]).regressors) {
      if (std::ranges::count(columns, name) == 0) columns.push_back(name);
    }
  }
  return columns;
}

Columns JoinRegressors(LoadedSeries& series, const std::vector<LoadedSeries>& table,
                       const Settings& settings, bool log) {
  const std::vector<std::string>& names = settings.For(series.name).regressors;
  if (names.empty() || std::ranges::count(names, series.name) > 0) return {};
  Logged(series.name, settings);
  std::vector<LoadedSeries> regressors;
  for (const std::string& name : names) {
    const auto found = std::ranges::find(table, name, &LoadedSeries::name);
    if (found == table.end())
      throw InfeasibleError("the table has no series " + Quoted(name) + ", which is its regressor");
    KeepTimes(series, found->ticks);
    if (found->calendar != series.calendar || series.ticks.empty())
      throw InfeasibleError("it shares no times with its regressor " + Quoted(name));
    regressors.push_back(*found);
  }
  Columns x;
  for (LoadedSeries& regressor : regressors) {
    KeepTimes(regressor, series.ticks);
    if (Logged(regressor.name, settings) || log) TakeLogs(regressor);
    x.push_back(std::move(regressor.values));
  }
  return x;
}

void Sign(v1::Analysis& analysis, const SeriesSettings& settings,
          const AnalyzeArguments& arguments) {
  analysis.set_version(BREAKWATCH_VERSION);
  SettingsMap& noted = *analysis.mutable_settings();
  NoteSample(arguments.sample, noted);
  const MonitorOptions& monitor = settings.monitor;
  noted["transform"] = Name(monitor.transform);
  noted["season"] = monitor.season ? std::to_string(*monitor.season) : std::string("auto");
  noted["timezone"] = monitor.timezone.name;
  noted[std::string("classification.level")] = Name(settings.classifier.level);
  if (arguments.forecast > 0) noted["forecast"] = std::to_string(arguments.forecast);
  const auto list = [&](const std::string& key, const std::vector<std::string>& words) {
    if (!words.empty()) noted[key] = fmt::format("{}", fmt::join(words, ","));
  };
  list("classification.tests", settings.classifier.tests);
  list("regressors", settings.regressors);
  std::vector<std::string> holidays;
  for (const std::int32_t day : monitor.holidays) {
    const std::chrono::year_month_day date{std::chrono::sys_days(std::chrono::days(day))};
    holidays.push_back(fmt::format("{}-{:02}-{:02}", static_cast<int>(date.year()),
                                   static_cast<unsigned>(date.month()),
                                   static_cast<unsigned>(date.day())));
  }
  list("holidays", holidays);
}

}  // namespace breakwatch::cli
