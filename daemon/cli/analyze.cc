#include <fmt/format.h>

#include <cstring>
#include <filesystem>
#include <fstream>
#include <future>

#include <atomic>
#include <set>
#include <thread>
#include "base/text.h"
#include "breakwatch/v1/analysis.pb.h"
#include "config/loader.h"
#include "daemon/cli/analysis_inputs.h"
#include "daemon/cli/console.h"
#include "daemon/cli/prepared.h"
#include "daemon/engine/series_label.h"
#include "daemon/messages/json_writer.h"
#include "daemon/messages/sentences.h"
#include "daemon/web/page.h"
#include "detectors/breaks/dating.h"
#include "detectors/classify/analysis.h"
#include "detectors/core/errors.h"

namespace breakwatch::cli {
namespace {

using Clock = std::chrono::steady_clock;
constexpr std::chrono::seconds kProgressEvery{2};

TimeUnit UnitOf(const LoadedSeries& series) {
  return breakwatch::UnitOf({series.calendar, series.ticks.empty() ? 0 : series.ticks.front()});
}

struct Outcome {
  v1::Report::Series shown;
  std::vector<std::string> notes;
  bool failed = false;
};

// The settings that only steer a monitor, and that differ from their defaults.
std::vector<std::string_view> UnusedSettings(const SeriesSettings& settings) {
  const MonitorOptions& own = settings.monitor;
  const MonitorOptions usual;
  std::vector<std::string_view> names;
  for (const auto& [name, set] : std::to_array<std::pair<std::string_view, bool>>(
           {{"false_alarm_every",
             own.false_alarm_every != usual.false_alarm_every || own.false_alarm_seconds},
            {"warmup", own.warmup != usual.warmup || own.warmup_seconds},
            {"history", own.history != usual.history || own.history_seconds},
            {"confirm", own.confirm != usual.confirm || own.confirm_seconds},
            {"model", own.model.has_value()},
            {"lags", own.lags.has_value()},
            {"min_change", own.min_change > 0 || own.min_change_percent > 0},
            {"direction", own.direction != usual.direction},
            {"accept_after", own.accept_after != usual.accept_after ||
                                 own.accept_after_seconds != usual.accept_after_seconds},
            {"detectors", own.detectors != usual.detectors},
            {"mute", !settings.mute.empty()}})) {
    if (set) names.push_back(name);
  }
  return names;
}

v1::Analysis MessageOf(const Analysis& analysis, const LoadedSeries& series, Transform transform) {
  const Classification& classification = analysis.classification;
  v1::Analysis message;
  message.set_series(series.name);
  message.set_verdict(ToProto(classification.verdict));
  message.set_shocks(std::string(FateOfShocks(classification.verdict)));
  message.set_observations(series.values.size());
  message.set_season(analysis.season);
  if (!analysis.calendar.empty()) message.set_calendar(std::string(analysis.calendar));
  message.set_curved(analysis.curved);
  message.set_sparse(classification.sparse);
  if (classification.half_life) *message.mutable_half_life() = ToProto(*classification.half_life);
  for (const Prediction& prediction : classification.forecast)
    *message.add_forecast() = ToProto(prediction, transform, series.calendar);
  for (const AnalyzedBreak& found : analysis.breaks) {
    message.add_break_indices(found.position);
    message.add_break_times(series.Time(found.position));
    v1::AnalyzedBreak& one = *message.add_breaks();
    one.set_index(found.position);
    one.set_time(series.Time(found.position));
    *one.mutable_interval() = ToProto(found.interval, kDateConfidence, RowsOf(series));
    one.set_change(ToProto(found.change));
    one.set_significant(found.significant);
    one.set_test(std::string(found.test.name));
    one.set_statistic(found.test.statistic);
    one.set_p_value(found.test.p_value);
  }
  for (const VolatilityStretch& stretch : analysis.volatility) {
    v1::Volatility& one = *message.add_volatility();
    one.set_from_time(series.Time(stretch.positions.first));
    one.set_to_time(series.Time(stretch.positions.last));
    one.set_standard_deviation(InUserUnits(stretch.scale, Change::kVariance, transform));
  }
  for (const std::size_t at : analysis.variance_breaks)
    message.add_variance_break_times(series.Time(at));
  for (const std::size_t at : analysis.outliers) message.add_outlier_times(series.Time(at));

  const auto index = [&](std::size_t row) { return analysis.sample.indices[row]; };
  const RowNames rows{index, [&](std::size_t row) { return series.Time(index(row)); }};
  if (analysis.current.end > 0)
    *message.mutable_current() = ToProto(analysis.current, transform, rows);
  for (const SegmentEstimate& segment : classification.segments) {
    *message.add_segments() = ToProto(segment, transform, rows);
  }
  for (const TestResult& test : classification.tests) *message.add_tests() = ToProto(test, rows);
  for (int i = 0; i < std::ssize(analysis.relations); ++i) {
    for (const RegimeFit::Term& term : analysis.relations[i].terms)
      *message.mutable_segments(i)->add_coefficients() = ToProto(term);
  }
  if (!analysis.relations.empty()) *message.mutable_current() = *message.segments().rbegin();
  if (classification.cointegrated) {
    message.set_message(RelationClause(series.name, *classification.cointegrated) + ".");
    return message;
  }
  message.set_message(VerdictClause(series.name, classification, message.current(), transform,
                                    NameOfStep(SecondsPerStep(series)), analysis.curved) +
                      ".");
  return message;
}

void Print(const v1::Analysis& analysis, bool logged) {
  const auto row = [](std::string_view name, const std::string& text) {
    if (!text.empty()) PrintLine(fmt::format("  {:<10}{}", name, text));
  };
  PrintLine(
      fmt::format("{}: {}", analysis.series(), EnumWord(v1::Verdict_Name(analysis.verdict()))));
  PrintLine("  " + analysis.message());
  const std::string_view sign = logged ? "%" : "";
  for (int i = 0; i < analysis.segments_size(); ++i) {
    if (i > 0) {
      const v1::AnalyzedBreak& found = analysis.breaks(i - 1);
      row("break",
          fmt::format("{} ({} to {}), in {}: {} (p {})", found.time(), found.interval().from_time(),
                      found.interval().to_time(), EnumWord(v1::Change_Name(found.change())),
                      found.significant() ? "significant" : "not significant",
                      PValue(found.p_value())));
    }
    const v1::Segment& segment = analysis.segments(i);
    if (!segment.coefficients().empty()) {
      row("regime", fmt::format("{} to {}: standard deviation {}{}", segment.from_time(),
                                segment.to_time(), Figure(segment.standard_deviation()), sign));
      PrintCoefficients(segment.coefficients());
      continue;
    }
    row("regime",
        fmt::format(
            "{} to {}: {} {}{}, standard deviation {}{}", segment.from_time(), segment.to_time(),
            segment.slope() == 0 ? "level" : "from",
            LevelFigure(segment.level(), segment.standard_deviation(),
                        logged ? Transform::kLog : Transform::kNone),
            segment.slope() == 0 ? "" : fmt::format(", slope {}{}", Figure(segment.slope()), sign),
            Figure(segment.standard_deviation()), sign));
  }
  if (!analysis.variance_break_times().empty()) {
    row("variance", fmt::format("changes at {}", fmt::join(analysis.variance_break_times(), ", ")));
    for (const v1::Volatility& stretch : analysis.volatility()) {
      row("shocks", fmt::format("{} to {}: standard deviation {}{}", stretch.from_time(),
                                stretch.to_time(), Figure(stretch.standard_deviation()), sign));
    }
  }
  row("outliers", fmt::format("{}", fmt::join(analysis.outlier_times(), ", ")));
  if (analysis.curved()) row("curve", "the trend bends gradually, which is no break");
  if (analysis.season() > 0) {
    row("season", analysis.has_calendar() ? "one " + analysis.calendar()
                                          : fmt::format("{} observations", analysis.season()));
  }
  row("half-life", HalfLifePhrase(analysis.half_life()));
  for (const v1::TestResult& test : analysis.tests()) row("test", TestLine(test));
  for (const v1::Prediction& prediction : analysis.forecast())
    row("forecast", PredictionPhrase(prediction));
}

v1::SeriesView DataOf(const LoadedSeries& series, Transform transform) {
  History history(series.values.size(), 0);
  for (std::size_t row = 0; row < series.values.size(); ++row) {
    history.Append({series.ticks[row], series.values[row]}, {});
  }
  return ViewOf(history, series.calendar, UnitOf(series), transform);
}

Outcome Analyzed(LoadedSeries series, const std::vector<LoadedSeries>& table, const Settings& all,
                 const AnalyzeArguments& arguments) {
  const SeriesSettings& settings = all.For(series.name);
  if (const Transform set = settings.monitor.transform;
      arguments.sample.log && set != Transform::kNone && set != Transform::kLog) {
    return {.notes = {fmt::format(
                "cannot analyze {}: --log conflicts with its setting transform={}, since a series "
                "takes one transform; drop one of them (--log alone gives growth in percent)",
                Quoted(series.name), Name(set))},
            .failed = true};
  }
  const bool logged = arguments.sample.log || settings.monitor.transform == Transform::kLog;
  const Transform transform = logged ? Transform::kLog : settings.monitor.transform;
  const Transform left = ByStamps(transform) ? Transform::kNone : transform;  // After loading.
  Outcome outcome;
  outcome.shown.set_logged(logged);
  std::optional<Analysis> relation;
  try {
    const Columns x = JoinRegressors(series, table, all, arguments.sample.log);
    if (arguments.html) *outcome.shown.mutable_data() = DataOf(series, left);
    // They are taken here, where a bad value can be named by its time.
    if (logged) TakeLogs(series);
    if (!x.empty())
      relation = AnalyzeRelation(series.values, x, settings.regressors, settings.classifier);
  } catch (const InfeasibleError& error) {
    return {.notes = {fmt::format("cannot analyze {}: {}", Quoted(series.name), error.what())},
            .failed = true};
  }
  if (relation && (arguments.forecast > 0 || settings.monitor.season > 0)) {
    outcome.notes.push_back(Quoted(series.name) +
                            " has regressors, so it gets no forecast or season");
  }
  if (const auto unused = UnusedSettings(settings); !unused.empty()) {
    outcome.notes.push_back(fmt::format("analyze does not apply these settings of the monitor: {}",
                                        fmt::join(unused, ", ")));
  }
  const Analysis analysis =
      relation ? *relation
               : breakwatch::Analyze(
                     series.values, series.ticks,
                     {UnitOf(series), logged ? Transform::kNone : left, settings.monitor.season,
                      settings.classifier, settings.monitor.timezone, arguments.forecast, logged,
                      settings.monitor.holidays});
  for (const std::string& note : analysis.notes)
    outcome.notes.push_back(Quoted(series.name) + ": " + note);
  *outcome.shown.mutable_analysis() = MessageOf(analysis, series, transform);
  Sign(*outcome.shown.mutable_analysis(), settings, arguments);
  return outcome;
}

void WritePage(const std::string& path, const v1::Report& report) {
  std::ofstream file(path, std::ios::binary);
  file << ReportPage(report);
  file.close();
  if (!file)
    throw std::runtime_error(fmt::format("cannot write {}: {}", path, std::strerror(errno)));
}

}  // namespace

int Analyze(const AnalyzeArguments& arguments) {
  Settings settings = LoadSettings(arguments.config.file, arguments.config.overrides);
  const std::vector<std::string>& chosen = arguments.sample.table.columns;
  const std::vector<LoadedSeries> loaded =
      LoadPrepared(arguments.sample, WithRegressors(chosen, settings), Repeats::kRevise, settings);
  // The regressors that were not chosen come last.
  const std::span table(loaded.data(),
                        loaded.size() - (WithRegressors(chosen, settings).size() - chosen.size()));
  const std::string& file = arguments.sample.table.file;
  if (std::error_code absent;
      arguments.html && std::filesystem::equivalent(*arguments.html, file, absent)) {
    throw std::invalid_argument("--html would overwrite the table itself");
  }
  v1::Report report;
  const std::string source =
      file == "-" ? "standard input" : std::filesystem::path(file).filename().string();
  report.set_source(IsPrintable(source) ? source : Quoted(source));
  std::vector<std::promise<Outcome>> outcomes(table.size());
  std::atomic<std::size_t> next = 0;
  std::vector<std::jthread> workers(std::clamp<std::size_t>(
      std::thread::hardware_concurrency(), 1, std::max<std::size_t>(table.size(), 1)));
  for (std::jthread& worker : workers) {
    worker = std::jthread([&](const std::stop_token& stop) {
      for (std::size_t i = next++; i < table.size() && !stop.stop_requested(); i = next++) {
        try {
          outcomes[i].set_value(Analyzed(table[i], loaded, settings, arguments));
        } catch (...) {
          outcomes[i].set_exception(std::current_exception());
        }
      }
    });
  }

  int status = kDone;
  std::set<std::string> noted;
  auto next_progress = Clock::now() + kProgressEvery;
  for (std::size_t i = 0; i < table.size(); ++i) {
    std::future<Outcome> work = outcomes[i].get_future();
    while (work.wait_until(next_progress) == std::future_status::timeout) {
      fmt::print(stderr, "Analyzing {} ({} of {})...\n", table[i].name, i + 1, table.size());
      next_progress = Clock::now() + kProgressEvery;
    }
    Outcome outcome = work.get();
    for (const std::string& note : outcome.notes) {
      if (noted.insert(note).second) Complain(note);
    }
    if (outcome.failed) {
      v1::Report::Failure& failure = *report.add_failures();
      failure.set_series(table[i].name);
      failure.set_reason(outcome.notes.back());
      status = kFailed;
      continue;
    }
    if (i > 0 && !arguments.json) PrintLine("");
    const v1::Analysis& analysis = outcome.shown.analysis();
    arguments.json ? PrintLine(ToJson(analysis)) : Print(analysis, outcome.shown.logged());
    if (arguments.html) *report.add_series() = std::move(outcome.shown);
  }
  if (arguments.html) WritePage(*arguments.html, report);
  return status;
}

}  // namespace breakwatch::cli
