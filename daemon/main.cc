// The command line: its grammar and help. The commands themselves are in cli/.

#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <functional>

#include "base/text.h"
#include "config/loader.h"
#include "daemon/cli/commands.h"
#include "detectors/catalog/catalog.h"
#include "detectors/monitor/outlook.h"

namespace breakwatch::cli {
namespace {

using Action = std::function<int()>;

// Adds a command. If it is chosen, `action` becomes a call of `run` with the returned arguments.
template <typename Arguments>
std::pair<CLI::App&, Arguments&> Command(CLI::App& app, Action& action, const std::string& name,
                                         const std::string& summary, int (*run)(const Arguments&)) {
  auto arguments = std::make_shared<Arguments>();
  CLI::App* command = app.add_subcommand(name, summary);
  command->callback([&action, run, arguments] { action = [=] { return run(*arguments); }; });
  return {*command, *arguments};
}

// A flag that takes one value each time that it is given.
CLI::Option* Repeatable(CLI::App& command, const std::string& name,
                        std::vector<std::string>& values, const std::string& type,
                        const std::string& help) {
  return command.add_option(name, values, help)->type_name(type)->allow_extra_args(false);
}

void AddOverrides(CLI::App& command, ConfigArguments& config) {
  Repeatable(command, "--set", config.overrides, "KEY=VALUE",
             "Overrides a setting, such as warmup=20 or alerts.encoding=json; repeatable");
}

void AddConfig(CLI::App& command, ConfigArguments& config) {
  command.add_option("-c,--config", config.file, "YAML settings")->type_name("FILE");
  AddOverrides(command, config);
}

void AddTable(CLI::App& command, TableArguments& table) {
  command.add_option("FILE", table.file, "A table, as CSV or JSON Lines; - for standard input")
      ->type_name("")
      ->required();
  Repeatable(command, "--column", table.columns, "NAME", "Reads only this series; repeatable");
  for (const TableFlag& flag : TableFlags()) {
    const auto set = [&table, &flag](const std::string& value) { flag.set(value, table.options); };
    command
        .add_option_function<std::string>(fmt::format("--{}", flag.name), set,
                                          std::string(flag.help))
        ->type_name(std::string(flag.values))
        ->group("If the table is ambiguous");
  }
}

void AddSample(CLI::App& command, SampleArguments& sample) {
  AddTable(command, sample.table);
  command.add_flag("--log", sample.log, "Takes logarithms first");
  command.add_option("--from", sample.from, "The first time to use")->type_name("TIME");
  command.add_option("--to", sample.to, "The last time to use")->type_name("TIME");
}

CLI::Option* AddSelect(CLI::App& command, std::string& select) {
  return command
      .add_option("--select", select, R"(The series that match a selector such as '{job="shop"}')")
      ->type_name("SELECTOR");
}

void AddConnect(CLI::App& command, Connection& connection) {
  connection.endpoint = kDefaultControlEndpoint;
  command
      .add_option("--connect", connection.endpoint,
                  "The daemon's control socket; " + connection.endpoint + " by default")
      ->type_name("ENDPOINT");
  command
      .add_option("--key", connection.key_file, "This client's .key file, if the daemon uses CURVE")
      ->type_name("FILE")
      ->envname("BREAKWATCH_KEY");
  command
      .add_option("--server-key", connection.server_key,
                  "The daemon's public key, or its .pub file")
      ->type_name("KEY")
      ->envname("BREAKWATCH_SERVER_KEY");
}

void AddJson(CLI::App& command, bool& json) {
  command.add_flag("--json", json, "Prints one JSON object per line");
}

void AddReplay(CLI::App& command, ReplayArguments& replay) {
  AddTable(command, replay.table);
  AddConfig(command, replay.config);
  AddJson(command, replay.json);
  command.add_flag("--vintages", replay.vintages,
                   "The table has a column for each vintage, or realtime_start; runs them in turn");
}

void AddQuery(CLI::App& command, QueryArguments& query) {
  const auto add = [&](const std::string& flag, std::optional<std::string>& value,
                       const std::string& type, const std::string& help) {
    command.add_option(flag, value, help)
        ->type_name(type)
        ->group("From Prometheus, in place of FILE");
  };
  add("--prometheus", query.prometheus, "URL", "Its address, such as http://127.0.0.1:9090");
  add("--query", query.query, "PROMQL", "What to ask it for");
  add("--source", query.source, "NAME", "Or: a query among the settings' sources");
  add("--since", query.since, "TIME", "A time, or a duration before now; 28d by default");
  add("--until", query.until, "TIME", "Likewise; now by default");
  add("--every", query.every, "DURATION", "The time between values; 1m by default");
  add("--name", query.name, "NAME", "Names the series NAME{labels}, as a source does");
  add("--ca-file", query.ca_file, "FILE", "For HTTPS, in place of the system's certificates");
  add("--authorization-file", query.authorization_file, "FILE",
      "Holds a token, or a whole header value");
}

void AddDaemonCommands(CLI::App& app, Action& action) {
  auto [demo, stay] = Command(
      app, action, "demo", "Runs a daemon on bundled real series",
      +[](const bool& up) { return Demo(up); });
  demo.add_flag("--stay", stay, "Keeps the daemon up afterwards");

  auto [serve, served] = Command(app, action, "serve", "Runs the daemon", Serve);
  AddConfig(serve, served);

  auto [feed, fed] = Command(app, action, "feed", "Sends a table to the daemon", Feed);
  AddTable(feed, fed.table);
  AddConnect(feed, fed.connect);
  feed.add_option("--rate", fed.rate, "Observations a second; unlimited by default")
      ->type_name("N")
      ->check(CLI::Range(1e-6, 1e12).description(""));
  feed.add_option("--patience", fed.patience,
                  "How long to wait for a daemon that has gone away; 5m by default, and for ever "
                  "with --follow")
      ->type_name("DURATION");
  feed.add_flag("--follow", fed.follow, "Keeps sending rows as the file grows");
  feed.add_flag("--learn", fed.learn, "The rows are history: learns from them, and tells no sink");
  feed.add_flag("--dry-run", fed.dry_run, "Sends nothing; prints how the table was read");

  auto [watch, watched] = Command(app, action, "watch", "Prints the daemon's events", Watch);
  AddConnect(watch, watched.connect);
  watch
      .add_option("--since", watched.since,
                  "Starts after the event with this number, 0 by default; or at a time such as "
                  "2024-06, or a duration before now")
      ->type_name("SEQ|TIME");
  Repeatable(watch, "--series", watched.series, "GLOB", "Only series that match; repeatable");
  Repeatable(watch, "--select", watched.select, "SELECTOR", "The same, in Prometheus' syntax");
  Repeatable(watch, "--kind", watched.kinds, "KIND",
             "Only incident, break, group_break, classification, outlier, stale, revision or "
             "ready; repeatable")
      ->delimiter(',');
  watch.add_flag("--no-follow", watched.no_follow, "Exits after the stored events");
  AddJson(watch, watched.json);

  auto [status, asked] =
      Command(app, action, "status", "Prints the daemon's counters, or a series' state", Status);
  status.add_option("SERIES", asked.series, "A series' name")->type_name("");
  AddSelect(status, asked.select)->excludes("SERIES");
  AddConnect(status, asked.connect);
  AddJson(status, asked.json);

  auto [incidents, listed] =
      Command(app, action, "incidents", "Lists the open incidents, worst first", Incidents);
  incidents
      .add_option("--since", listed.since,
                  "Also those that closed since this time, or within this duration")
      ->type_name("TIME");
  AddSelect(incidents, listed.select);
  AddConnect(incidents, listed.connect);
  AddJson(incidents, listed.json);

  for (auto [command, named] :
       {Command(app, action, "accept", "Closes a series' incidents as the new normal", Accept),
        Command(app, action, "reset", "Drops a series' history, so that it warms up again", Reset),
        Command(app, action, "forget", "Drops a series altogether", Forget)}) {
    command.add_option("SERIES", named.series, "Names of series")->type_name("");
    AddSelect(command, named.select)->excludes("SERIES");
    AddConnect(command, named.connect);
  }

  auto [keygen, stem] =
      Command(app, action, "keygen", "Makes a CURVE key pair, and prints the public key", Keygen);
  stem = "breakwatch";
  keygen.add_option("NAME", stem, "Writes NAME.key and NAME.pub; breakwatch by default")
      ->type_name("");
}

void AddFileCommands(CLI::App& app, Action& action) {
  auto [replay, replayed] = Command(
      app, action, "replay", "Prints the events that the daemon would raise for a table", Replay);
  AddReplay(replay, replayed);
  replay.get_option("FILE")->required(false);
  AddQuery(replay, replayed.query);

  auto [report, reported] =
      Command(app, action, "report", "Says what has changed since a time, in a table or the daemon",
              Report);
  AddReplay(report, reported.replay);
  report.get_option("FILE")->required(false);
  AddConnect(report, reported.connect);
  CLI::Option* since =
      report.add_option("--since", reported.since, "A time, or a duration before now such as 7d")
          ->type_name("TIME");
  report.add_option("--after", reported.after, "Or: the daemon's events after this one")
      ->type_name("SEQ")
      ->check(CLI::Range(0.0, 1e19).description(""))
      ->excludes(since);
  report.add_option("--html", reported.html, "Also writes the report as one web page")
      ->type_name("OUT");

  auto [analyze, analyzed] =
      Command(app, action, "analyze",
              "Finds each series' breaks, regimes and verdict, in hindsight", Analyze);
  AddSample(analyze, analyzed.sample);
  AddConfig(analyze, analyzed.config);
  AddJson(analyze, analyzed.json);
  analyze
      .add_option("--forecast", analyzed.forecast,
                  "Also forecasts so many steps ahead, with a 90% band")
      ->type_name("N")
      ->check(CLI::Range(0, Outlook::kFarthest).description(""));
  analyze.add_option("--html", analyzed.html, "Also writes the results as one web page")
      ->type_name("OUT");

  auto [values, valued] =
      Command(app, action, "values", "Prints a table's series after their formulas and transforms",
              PrintValues);
  AddSample(values, valued.sample);
  AddConfig(values, valued.config);
  AddJson(values, valued.json);
  values.add_flag("--keep-units", valued.keep_units,
                  "Leaves out the transforms log, difference and rate");

  auto [test, tested] = Command(app, action, "test", "Runs one statistical test on a table", Test);
  test.add_option("NAME", tested.name, "One of the tests below")->type_name("")->required();
  AddSample(test, tested.sample);
  AddConfig(test, tested.config);
  AddJson(test, tested.json);
  std::string listing = "Tests:";
  for (const CatalogEntry& entry : Catalog()) {
    listing += fmt::format("\n  {:<25}{}\n  {:<24}", entry.name, entry.summary, "");
    for (const TestFlag& flag : entry.flags) {
      const std::string name(flag.name);
      listing += " --" + name;
      if (tested.flags.contains(name)) continue;
      std::vector<std::string>& values = tested.flags[name];
      if (flag.values.empty()) {
        test.add_flag_callback(
            "--" + name, [&values] { values = {"yes"}; }, std::string(flag.help));
      } else {
        Repeatable(test, "--" + name, values, std::string(flag.values), std::string(flag.help));
      }
    }
  }
  test.footer(listing);

  auto [check, checked] =
      Command(app, action, "check", "Validates a configuration and prints the settings", Check);
  check.add_option("FILE", checked.config.file, "YAML settings; without it, the built-in ones")
      ->type_name("");
  AddOverrides(check, checked.config);
  check.add_flag("--live", checked.live, "Says which patterns match none of the daemon's series");
  AddConnect(check, checked.connect);
}

int Run(int argc, char** argv) {
  CLI::App app("Watches live series for structural breaks, and says what changed and when.",
               "breakwatch");
  app.set_version_flag("--version", std::string("breakwatch ") + BREAKWATCH_VERSION);
  app.footer("Start with `breakwatch demo`. `breakwatch COMMAND --help` lists a command's flags.");
  app.require_subcommand(0, 1);
  Action action;
  AddDaemonCommands(app, action);
  AddFileCommands(app, action);
  for (CLI::App* command : app.get_subcommands({})) {
    if (command->get_footer() == app.get_footer()) command->footer("");
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() == 0) return app.exit(error);
    if (!app.get_subcommands().empty() || argv[1][0] == '-') {
      throw std::invalid_argument(std::string(error.what()) + "; see --help");
    }
    std::vector<std::string> names;
    for (const CLI::App* command : app.get_subcommands({})) names.push_back(command->get_name());
    throw std::invalid_argument(fmt::format("there is no command {}; did you mean '{}'?",
                                            Quoted(argv[1]), Nearest(argv[1], names)));
  }
  if (action) return action();
  fmt::print(stderr, "{}", app.help());
  return kWrongUsage;
}

}  // namespace
}  // namespace breakwatch::cli

int main(int argc, char** argv) {
  using namespace breakwatch;
  const auto fail = [](const std::exception& error, int status) {
    std::fprintf(stderr, "breakwatch: %s\n", error.what());
    return status;
  };
  try {
    return cli::Run(argc, argv);
  } catch (const ConfigError& error) {
    return fail(error, cli::kWrongUsage);
  } catch (const std::invalid_argument& error) {
    return fail(error, cli::kWrongUsage);
  } catch (const std::exception& error) {
    return fail(error, cli::kFailed);
  }
}
