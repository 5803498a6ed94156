#include "daemon/cli/replay.h"

#include <fmt/format.h>

#include <filesystem>

#include "base/text.h"
#include "config/derived.h"
#include "config/loader.h"
#include "daemon/cli/console.h"
#include "daemon/cli/prepared.h"
#include "daemon/cli/replayer.h"
#include "daemon/tables/vintages.h"

namespace breakwatch::cli {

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

  LineReader lines(arguments.table.file, LineReader::Options());
  ProblemReport problems;
  // What comes through a pipe may be live, and must not wait for a batch to fill.
  constexpr std::size_t kBatch = 8192;
  std::error_code ignored;
  Replayer replayer(
      settings, std::filesystem::is_regular_file(arguments.table.file, ignored) ? kBatch : 1,
      {event, [&](std::size_t line, std::string_view series, const std::string& reason) {
         problems.AddRejection(
             fmt::format("{}:{}: series {}: {}", lines.name(), line, Quoted(series), reason));
       }});
  Disorder disorder;
  const TableHandlers handlers{
      [&](const Observation& observation, std::size_t line) { replayer.Add(observation, line); },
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
    if (arguments.vintages) {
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

  Engine& engine = replayer.engine();
  for (const std::string& failure : engine.TakeFailures()) problems.Add(failure);
  for (const std::string& name : engine.AbsentRegressors()) {
    problems.Add(fmt::format("{} has no series {}, which is set as a regressor", lines.name(),
                             Quoted(name)));
  }
  for (const DerivedSeries& derived : settings.derived) {
    for (const Formula::Term& term : derived.formula.terms()) {
      if (engine.Find(term.series) != nullptr || FindDerived(settings, term.series) != nullptr)
        continue;
      problems.Add(
          fmt::format("{}, but {} has no such series", Mention(derived, term), lines.name()));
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
