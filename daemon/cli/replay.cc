#include "daemon/cli/replay.h"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <map>

#include "base/labels.h"
#include "base/text.h"
#include "config/derived.h"
#include "config/loader.h"
#include "daemon/cli/console.h"
#include "daemon/cli/prepared.h"
#include "daemon/cli/replay_query.h"
#include "daemon/cli/replayer.h"
#include "daemon/tables/vintages.h"

namespace breakwatch::cli {
namespace {

// Those that `prometheus.keep` and `drop` let through, and those of the settings' own queries.
class KeptSeries {
 public:
  explicit KeptSeries(const Settings& settings) : settings_(settings) {}

  bool operator()(std::string_view series) {
    if (all_) return true;
    if (const auto known = kept_.find(series); known != kept_.end()) return known->second;
    const bool kept =
        settings_.prometheus.Keeps(series) ||
        std::ranges::count(settings_.sources, MetricIn(series), &SourceSettings::name) > 0;
    left_out_ += kept ? 0 : 1;
    return kept_[std::string(series)] = kept;
  }
  std::size_t left_out() const { return left_out_; }

 private:
  const Settings& settings_;
  bool all_ = settings_.prometheus == PrometheusRule();
  std::map<std::string, bool, std::less<>> kept_;
  std::size_t left_out_ = 0;
};

}  // namespace

int ReplayTable(const ReplayArguments& arguments,
                const std::function<void(const v1::Event&)>& event,
                const std::function<void(const Engine&)>& done) {
  Settings settings = LoadSettings(arguments.config.file, arguments.config.overrides);
  // A chosen series cannot be monitored without its regressors.
  std::vector<std::string> columns = arguments.table.columns;
  for (const std::string& column : arguments.table.columns) {
    const auto& regressors = settings.For(column).regressors;
    columns.insert(columns.end(), regressors.begin(), regressors.end());
  }
  columns = NarrowTo(columns, settings);

  const std::optional<SourceSettings> source = SourceIn(arguments, settings);
  const std::string input = source ? "the query" : LineReader::NameOf(arguments.table.file);
  ProblemReport problems;
  // What comes through a pipe may be live, and must not wait for a batch to fill.
  constexpr std::size_t kBatch = 8192;
  std::error_code ignored;
  Replayer replayer(
      settings,
      source || std::filesystem::is_regular_file(arguments.table.file, ignored) ? kBatch : 1,
      {event, [&](std::size_t line, std::string_view series, const std::string& reason) {
         problems.AddRejection(fmt::format("{}: series {}: {}",
                                           source ? input : fmt::format("{}:{}", input, line),
                                           Quoted(series), reason));
       }});
  Disorder disorder;
  KeptSeries kept(settings);
  const TableHandlers handlers{[&](const Observation& observation, std::size_t line) {
                                 if (kept(observation.series)) replayer.Add(observation, line);
                               },
                               [&](const std::string& problem) {
                                 replayer.Flush();
                                 problems.Add(problem);
                               },
                               Complain,
                               [&](const Codes& codes) {
                                 ApplyCodes(codes, settings);
                                 replayer.engine().Reconfigure(settings);
                               }};
  try {
    if (source) {
      ReadQuery(*source, arguments.query, settings.limits, handlers);
    } else if (LineReader lines(arguments.table.file, LineReader::Options()); arguments.vintages) {
      ReadVintages(lines, columns, handlers, arguments.table.options,
                   [&](const std::string& vintage) { replayer.BeginVintage(vintage); });
    } else {
      disorder = ReadTable(lines, columns, handlers, arguments.table.options);
    }
  } catch (const UnknownSeries& error) {
    FailAtMention(error, settings);
  } catch (const std::runtime_error&) {
    replayer.Flush();  // The rows before the fault still have their say.
    throw;
  }
  replayer.Finish();
  if (kept.left_out() > 0)
    Complain(
        fmt::format("prometheus.keep and prometheus.drop leave out {} series", kept.left_out()));

  Engine& engine = replayer.engine();
  for (const std::string& failure : engine.TakeFailures()) problems.Add(failure);
  for (const std::string& name : engine.AbsentRegressors()) {
    problems.Add(
        fmt::format("{} has no series {}, which is set as a regressor", input, Quoted(name)));
  }
  for (const DerivedSeries& derived : settings.derived) {
    for (const Formula::Term& term : derived.formula.terms()) {
      if (engine.Find(term.series) != nullptr || FindDerived(settings, term.series) != nullptr)
        continue;
      problems.Add(fmt::format("{}, but {} has no such series", Mention(derived, term), input));
    }
  }
  const Counters& counters = engine.counters();
  if (counters.waiting > 0) {
    Complain(
        fmt::format("{} observations are still waiting for their regressors", counters.waiting));
  } else if (replayer.events() == 0) {
    Complain("no series got past its warm-up; --set warmup=N shortens that");
  }
  done(engine);
  v1::Acknowledgement total;
  counters.AddTo(total);
  return problems.Finish("Replayed", total, disorder);
}

int Replay(const ReplayArguments& arguments) {
  return ReplayTable(
      arguments, [&](const v1::Event& event) { PrintEvent(event, arguments.json); },
      [](const Engine& /*engine*/) {});
}

}  // namespace breakwatch::cli
