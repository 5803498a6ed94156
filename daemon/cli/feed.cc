#include <fmt/format.h>

#include <cmath>

#include "config/text.h"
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
            {show, [&](const std::string& problem) { problems.Add(problem); }, Complain},
            arguments.table.options);
  std::fflush(stdout);
  return problems.Finish("Read", total);
}

Feeder::Options OptionsOf(const FeedArguments& arguments) {
  Feeder::Options options{.rate = arguments.rate,
                          .outlast_faults = arguments.follow || arguments.patience,
                          .on_news = Complain};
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
  std::optional<Feeder> feeder;
  LineReader lines(arguments.table.file, {.follow = arguments.follow, .on_idle = [&] {
                                            feeder->Flush();
                                            return !Interrupted();
                                          }});
  options.on_rejected = [&](std::size_t line, const std::string& reason) {
    problems.AddRejection(fmt::format("{}:{}: {}", lines.name(), line, reason));
  };
  ControlClient client(arguments.connect);
  feeder.emplace(client, options);
  ReadTable(
      lines, arguments.table.columns,
      {[&](const Observation& observation, std::size_t line) { feeder->Add(observation, line); },
       [&](const std::string& problem) { problems.Add(problem); }, Complain},
      arguments.table.options);
  if (!feeder->Settle()) Complain("all is acknowledged, but not all of its events are out yet");
  const int status = problems.Finish("Sent", feeder->total());
  return feeder->lost_state() ? kFailed : status;
}

}  // namespace breakwatch::cli
