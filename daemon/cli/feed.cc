#include <fmt/format.h>

#include <cmath>

#include "daemon/cli/commands.h"
#include "daemon/cli/console.h"
#include "daemon/client/feeder.h"
#include "daemon/tables/table_reader.h"

namespace breakwatch::cli {
namespace {

int ShowReading(const FeedArguments& arguments) {
  LineReader lines(arguments.table.file, {.follow = arguments.follow, .on_idle = [] {
                                            std::fflush(stdout);
                                            return !Interrupted();
                                          }});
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
  ReadTable(lines, arguments.table.columns,
            {show, [&](const std::string& problem) { problems.Add(problem); }});
  std::fflush(stdout);
  return problems.Finish("Read", total);
}

}  // namespace

int Feed(const FeedArguments& arguments) {
  if (arguments.follow) CatchInterrupts();
  if (arguments.dry_run) return ShowReading(arguments);

  ControlClient client(arguments.connect);
  ProblemReport problems;
  Feeder feeder(client, arguments.rate, [&](std::size_t line, const std::string& reason) {
    const std::string& file = arguments.table.file;
    problems.Add(fmt::format("{}:{}: {}", file == "-" ? "standard input" : file, line, reason));
  });
  LineReader lines(arguments.table.file, {.follow = arguments.follow, .on_idle = [&] {
                                            feeder.Flush();
                                            return !Interrupted();
                                          }});
  client.Status();  // Fails early and plainly if there is no daemon.
  ReadTable(
      lines, arguments.table.columns,
      {[&](const Observation& observation, std::size_t line) { feeder.Add(observation, line); },
       [&](const std::string& problem) { problems.Add(problem); }});
  if (!feeder.Settle()) Complain("all is acknowledged, but some classifications are still due");
  return problems.Finish("Sent", feeder.total());
}

}  // namespace breakwatch::cli
