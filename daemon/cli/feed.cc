#include <fmt/format.h>

#include <cmath>

#include "base/text.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/console.h"
#include "daemon/client/feeder.h"
#include "daemon/tables/table_reader.h"

namespace breakwatch::cli {
namespace {

// Reads the table, and again from its start whenever a file that is followed is written anew. The
// times then tell old rows from new ones. Returns the disorder of the last version.
Disorder ReadEachVersion(const FeedArguments& arguments, const TableHandlers& handlers,
                         const std::function<void()>& flush) {
  const TableArguments& table = arguments.table;
  bool stamped = true;
  TableHandlers noting = handlers;
  noting.observation = [&](const Observation& observation, std::size_t line) {
    stamped = stamped && observation.stamp;
    handlers.observation(observation, line);
  };
  while (true) {
    LineReader lines(table.file, {.follow = arguments.follow, .on_idle = [&] {
                                    flush();
                                    return !Interrupted();
                                  }});
    Disorder disorder;
    try {
      disorder = ReadTable(lines, table.columns, noting, table.options);
    } catch (const std::runtime_error& error) {
      if (!lines.superseded()) throw;
      Complain(error.what());
    }
    if (lines.left_unfinished()) {
      Complain(fmt::format("{}:{}: the line has no end yet, so it is left out", lines.name(),
                           lines.line() + 1));
    }
    if (!lines.superseded()) return disorder;
    flush();
    const std::string news = lines.name() + " has been replaced or rewritten";
    if (!stamped)
      throw std::runtime_error(news +
                               ", and without times its new rows cannot be told from old ones");
    if (table.file == "-") throw std::runtime_error(news + "; give the file's name to follow that");
    Complain(news + "; reading it again from its start");
  }
}

int ShowReading(const FeedArguments& arguments) {
  ProblemReport problems;
  v1::Acknowledgement total;
  const auto show = [&](const Observation& observation, std::size_t /*line*/) {
    if (total.accepted() + total.missing() == 0) PrintLine("series,time,value");
    const bool present = observation.value && !std::isnan(*observation.value);
    present ? total.set_accepted(total.accepted() + 1) : total.set_missing(total.missing() + 1);
    fmt::print("{},{},{}\n", CsvField(observation.series),
               observation.stamp ? FormatStamp(*observation.stamp) : "",
               present ? fmt::format("{}", *observation.value) : "");
  };
  const Disorder disorder = ReadEachVersion(
      arguments, {show, [&](const std::string& problem) { problems.Add(problem); }, Complain},
      [] { std::fflush(stdout); });
  std::fflush(stdout);
  return problems.Finish("Read", total, disorder);
}

Feeder::Options OptionsOf(const FeedArguments& arguments) {
  Feeder::Options options{.rate = arguments.rate,
                          .outlast_faults = arguments.follow || arguments.patience,
                          .learn = arguments.learn,
                          .on_news = Complain,
                          .told_to_stop = Interrupted};
  if (arguments.follow) options.patience = HUGE_VAL;
  if (!arguments.patience) return options;
  const std::optional<double> seconds = ParseDuration(*arguments.patience);
  if (!seconds)
    throw std::invalid_argument("--patience takes a duration such as 30s or 2h; not " +
                                Quoted(*arguments.patience));
  options.patience = *seconds;
  return options;
}

}  // namespace

int Feed(const FeedArguments& arguments) {
  if (arguments.follow) CatchInterrupts();
  if (arguments.dry_run) return ShowReading(arguments);

  ProblemReport problems;
  Feeder::Options options = OptionsOf(arguments);
  options.on_rejected = [&](std::size_t line, const std::string& reason) {
    problems.AddRejection(
        fmt::format("{}:{}: {}", LineReader::NameOf(arguments.table.file), line, reason));
  };
  LineReader::RequireReadable(arguments.table.file);
  ControlClient client(arguments.connect);
  Feeder feeder(client, options);
  const Disorder disorder = ReadEachVersion(
      arguments,
      {[&](const Observation& observation, std::size_t line) { feeder.Add(observation, line); },
       [&](const std::string& problem) { problems.Add(problem); }, Complain},
      [&] { feeder.Flush(); });
  if (!feeder.Settle()) Complain("all is acknowledged, but not all of its events are out yet");
  const int status = problems.Finish("Sent", feeder.total(), disorder);
  return feeder.lost_state() ? kFailed : status;
}

}  // namespace breakwatch::cli
