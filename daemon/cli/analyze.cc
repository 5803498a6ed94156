#include <fmt/format.h>

#include <cstring>
#include <filesystem>
#include <fstream>
#include <future>

#include "base/text.h"
#include "breakwatch/v1/analysis.pb.h"
#include "config/loader.h"
#include "daemon/cli/console.h"
#include "daemon/cli/samples.h"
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

v1::Analysis Analyzed(const LoadedSeries& series, Transform transform,
                      const SeriesSettings& settings) {
  // Logarithms have been taken already, where a bad value could be named by its time.
  const TimeUnit unit = UnitOf(series);
  const Analysis analysis =
      breakwatch::Analyze(series.values, series.ticks,
                          {unit, transform == Transform::kLog ? Transform::kNone : transform,
                           settings.monitor.season, settings.classifier});
  const Classification& classification = analysis.classification;
  v1::Analysis message;
  message.set_series(series.name);
  message.set_verdict(ToProto(classification.verdict));
  message.set_shocks(std::string(FateOfShocks(classification.verdict)));
  message.set_observations(series.values.size());
  message.set_season(analysis.season);
  for (const AnalyzedBreak& found : analysis.breaks) {
    message.add_break_indices(found.position);
    message.add_break_times(series.Time(found.position));
    v1::AnalyzedBreak& one = *message.add_breaks();
    one.set_index(found.position);
    one.set_time(series.Time(found.position));
    *one.mutable_interval() = ToProto(found.interval, kDateConfidence, RowsOf(series));
    one.set_change(ToProto(found.change));
    one.set_significant(found.significant);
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
  message.set_message(VerdictClause(series.name, message.verdict(), message.current(),
                                    classification.reason, transform,
                                    NameOfStep(SecondsPerStep(series))) +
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
          fmt::format("{} ({} to {}), in {}: {}", found.time(), found.interval().from_time(),
                      found.interval().to_time(), EnumWord(v1::Change_Name(found.change())),
                      found.significant() ? "significant" : "not significant"));
    }
    const v1::Segment& segment = analysis.segments(i);
    row("regime",
        fmt::format(
            "{} to {}: {} {}{}, standard deviation {}{}", segment.from_time(), segment.to_time(),
            segment.slope() == 0 ? "level" : "from",
            Figure(segment.level(), segment.level() + (logged ? 0 : segment.standard_deviation())),
            segment.slope() == 0 ? "" : fmt::format(", slope {}{}", Figure(segment.slope()), sign),
            Figure(segment.standard_deviation()), sign));
  }
  if (!analysis.variance_break_times().empty()) {
    row("variance", fmt::format("changes at {}", fmt::join(analysis.variance_break_times(), ", ")));
  }
  row("outliers", fmt::format("{}", fmt::join(analysis.outlier_times(), ", ")));
  if (analysis.season() > 0) row("season", fmt::format("{} observations", analysis.season()));
  for (const v1::TestResult& test : analysis.tests()) row("test", TestLine(test));
}

v1::SeriesView DataOf(const LoadedSeries& series, Transform transform) {
  History history(series.values.size(), 0);
  for (std::size_t row = 0; row < series.values.size(); ++row) {
    history.Append({series.ticks[row], series.values[row]}, {});
  }
  return ViewOf(history, series.calendar, UnitOf(series), transform);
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
  const Settings settings = LoadSettings(arguments.config.file, arguments.config.overrides);
  std::vector<LoadedSeries> table = LoadSamples(arguments.sample, arguments.sample.table.columns);
  const std::string& file = arguments.sample.table.file;
  if (std::error_code absent;
      arguments.html && std::filesystem::equivalent(*arguments.html, file, absent)) {
    throw std::invalid_argument("--html would overwrite the table itself");
  }
  v1::Report report;
  const std::string source =
      file == "-" ? "standard input" : std::filesystem::path(file).filename().string();
  report.set_source(IsPrintable(source) ? source : Quoted(source));
  int status = kDone;
  auto next_progress = Clock::now() + kProgressEvery;
  for (std::size_t i = 0; i < table.size(); ++i) {
    LoadedSeries& series = table[i];
    const SeriesSettings& own = settings.For(series.name);
    const bool logged = arguments.sample.log || own.monitor.transform == Transform::kLog;
    const Transform transform = logged ? Transform::kLog : own.monitor.transform;
    v1::Report::Series shown;
    if (arguments.html) *shown.mutable_data() = DataOf(series, transform);
    try {
      if (logged) TakeLogs(series);
    } catch (const InfeasibleError& error) {
      Complain(fmt::format("cannot analyze {}: {}", Quoted(series.name), error.what()));
      status = kFailed;
      continue;
    }
    if (!own.regressors.empty()) {
      Complain(fmt::format(
          "{} is analyzed without its regressors; `test engle-granger` tests a relation",
          Quoted(series.name)));
    }
    std::future<v1::Analysis> work =
        std::async(std::launch::async, [&] { return Analyzed(series, transform, own); });
    while (work.wait_until(next_progress) == std::future_status::timeout) {
      fmt::print(stderr, "Analyzing {} ({} of {})...\n", series.name, i + 1, table.size());
      next_progress = Clock::now() + kProgressEvery;
    }
    if (i > 0 && !arguments.json) PrintLine("");
    const v1::Analysis& analysis = *shown.mutable_analysis() = work.get();
    arguments.json ? PrintLine(ToJson(analysis)) : Print(analysis, logged);
    shown.set_logged(logged);
    if (arguments.html) *report.add_series() = std::move(shown);
  }
  if (arguments.html) WritePage(*arguments.html, report);
  return status;
}

}  // namespace breakwatch::cli
