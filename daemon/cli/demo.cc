#include <fmt/format.h>

#include <array>
#include <future>

#include "config/loader.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/console.h"
#include "daemon/client/event_stream.h"
#include "daemon/client/feeder.h"
#include "daemon/embedded.h"
#include "daemon/runtime/log.h"
#include "daemon/server/server.h"
#include "daemon/tables/table_reader.h"

namespace breakwatch::cli {
namespace {

constexpr std::string_view kSettings = R"(
listen: {ingest: "tcp://127.0.0.1:*", alerts: "tcp://127.0.0.1:*", control: "tcp://127.0.0.1:*", http: "127.0.0.1:*"}
state: {dir: none}
defaults: {warmup: 20, false_alarm_every: 1000}
series:
  - {match: uk_driver_deaths, transform: log, warmup: 100}
  - {match: us_gdp, transform: log}
  - {match: "us.[tu]*"}
  - {match: "us.infl"}
  - {match: "us.*", transform: log}
groups:
  - {name: us_economy, match: "us.*", false_alarm_every: 200}
)";

constexpr std::string_view kMemberPrefix = "us.";

struct Exhibit {
  std::string_view series;
  std::string_view file;
  std::string_view column;  // Empty for all, each named after `series`.
  std::string_view title;
};
constexpr std::array<Exhibit, 5> kExhibits{{
    {"nile", "nile.csv", "flow", "The Nile's annual flow at Aswan, 1871 to 1970"},
    {"us_real_rate", "real_interest.csv", "rate", "The US real interest rate, 1961 to 1986"},
    {"uk_driver_deaths", "uk_driver_deaths.csv", "deaths",
     "British drivers killed or seriously injured; seat belts became law in 1983"},
    {"us_gdp", "us_macro.csv", "realgdp", "US real GDP, 1959 to 2009"},
    {kMemberPrefix, "us_macro.csv", "", "Eight US series as one group, without their own alerts"},
}};

void Show(const std::string& control) {
  ControlClient client({control});
  const auto fail = [](const std::string& problem) { throw std::runtime_error(problem); };
  const auto print = [](const v1::Event& event) {
    if (!event.series().starts_with(kMemberPrefix)) PrintEvent(event, false);
  };
  EventStream stream(client, 0, print, fail);
  stream.CatchUp();
  Feeder feeder(client,
                {.on_rejected = [&](std::size_t /*line*/, const std::string& why) { fail(why); }});
  for (const Exhibit& exhibit : kExhibits) {
    PrintLine(fmt::format("\n{}", exhibit.title));
    LineReader lines(std::string(exhibit.file), EmbeddedFile(exhibit.file));
    const bool whole = exhibit.column.empty();
    const auto send = [&](Observation observation, std::size_t line) {
      const std::string name = fmt::format("{}{}", exhibit.series, whole ? observation.series : "");
      observation.series = name;
      feeder.Add(observation, line);
    };
    ReadTable(lines, std::vector<std::string>(whole ? 0 : 1, std::string(exhibit.column)),
              {send, fail});
    feeder.Settle();
    stream.Follow(std::chrono::milliseconds(100));
    stream.CatchUp();
  }
}

}  // namespace

int Demo(bool stay) {
  LogWarningsOnly();
  Server server([] { return ParseSettings(std::string(kSettings), "the demo's settings"); });
  const std::string control = server.endpoints().control();
  std::future<void> running = std::async(std::launch::async, [&] { server.Run(); });
  try {
    PrintLine(
        fmt::format("A daemon is listening on {}. Feeding it real series over ZeroMQ;\n"
                    "each line is an alert, with the time of the observation that raised it.",
                    control));
    Show(control);
    PrintLine(stay ? fmt::format("\nThe daemon stays up until Ctrl-C. Open http://{}/ or try:\n"
                                 "  breakwatch status nile --connect {}",
                                 server.endpoints().http(), control)
                   : "\nNext, try a file of your own: breakwatch replay FILE.csv");
  } catch (...) {
    server.Stop();
    throw;
  }
  if (!stay) server.Stop();
  running.get();
  return kDone;
}

}  // namespace breakwatch::cli
