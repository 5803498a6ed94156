#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "base/text.h"
#include "config/loader.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/console.h"
#include "daemon/cli/prepared.h"
#include "daemon/messages/json_writer.h"
#include "daemon/messages/sentences.h"
#include "daemon/tables/table_reader.h"
#include "detectors/catalog/catalog.h"
#include "detectors/core/errors.h"

namespace breakwatch::cli {
namespace {

using Flags = std::map<std::string, std::vector<std::string>>;
using Group = std::vector<LoadedSeries>;  // The tested series, then any further ones.

const CatalogEntry& EntryFor(const TestArguments& arguments) {
  const CatalogEntry* entry = FindTest(arguments.name);
  if (entry == nullptr) {
    throw std::invalid_argument(
        fmt::format("there is no test {}; did you mean '{}'? `breakwatch test --help` lists them",
                    Quoted(arguments.name), Nearest(arguments.name, TestNames())));
  }
  std::vector<std::string_view> taken;
  for (const TestFlag& flag : entry->flags) taken.push_back(flag.name);
  for (const auto& [flag, values] : arguments.flags) {
    if (values.empty() || entry->Takes(flag)) continue;
    throw std::invalid_argument(fmt::format("{} does not take --{}; it takes --{}", entry->name,
                                            flag, fmt::join(taken, ", --")));
  }
  return *entry;
}

std::size_t BreakPosition(const LoadedSeries& series, const std::string& text) {
  const std::optional<TickRange> range = TicksIn(StampOfFlag("break", text), series.calendar);
  const auto& ticks = series.ticks;
  if (!range || range->first <= ticks.front() || range->first > ticks.back()) {
    throw std::invalid_argument(
        fmt::format("--break {} is not within series {}, which runs from {} to {}", text,
                    Quoted(series.name), series.Time(0), series.Time(ticks.size() - 1)));
  }
  return std::lower_bound(ticks.begin(), ticks.end(), range->first) - ticks.begin();
}

void AddOmission(const LoadedSeries& series, const std::string& text, TestInput& input) {
  const std::optional<Period> period = ParsePeriod(text);
  if (!period) {
    throw std::invalid_argument("--omit takes a period such as 1930..1939, not " + Quoted(text));
  }
  const auto inside = [&](std::int64_t ticks) {
    return period->Contains({series.calendar, ticks});
  };
  const auto first = std::find_if(series.ticks.begin(), series.ticks.end(), inside);
  const auto end = std::find_if_not(first, series.ticks.end(), inside);
  if (first == end) {
    throw std::invalid_argument(
        fmt::format("--omit {} covers nothing of series {}", text, Quoted(series.name)));
  }
  input.omit.emplace_back(first - series.ticks.begin(), end - series.ticks.begin() - 1);
}

TestInput InputFor(const CatalogEntry& entry, Flags flags, const Group& group) {
  const LoadedSeries& series = group.front();
  TestInput input{.y = series.values};
  for (const LoadedSeries& member : group) {
    input.names.push_back(member.name);
    if (&member != &series) input.x.push_back(member.values);
  }
  if (const std::optional<double> step = SecondsPerStep(series)) {
    input.per_year = std::max(1.0, std::round(365.25 * 86400 / *step));
  }
  for (const TestFlag& flag : entry.flags) {
    auto& values = flags[std::string(flag.name)];
    if (!values.empty() || flag.fallback.empty()) continue;
    values.emplace_back(flag.fallback);
    const std::optional<Period> times = flag.values == "TIME" || flag.values == "FROM..TO"
                                            ? ParsePeriod(flag.fallback)
                                            : std::nullopt;
    const auto inside = [&](std::int64_t ticks) {
      return times->Contains({series.calendar, ticks});
    };
    if (times && std::none_of(series.ticks.begin(), series.ticks.end(), inside)) {
      throw std::invalid_argument(
          fmt::format("{} needs --{} {}: its default, {}, lies outside this series", entry.name,
                      flag.name, flag.values, flag.fallback));
    }
  }
  flags.erase("x");
  for (const auto& [flag, values] : flags) {
    for (const std::string& value : values) {
      if (flag == "break") {
        input.breaks.push_back(BreakPosition(series, value));
      } else if (flag == "omit") {
        AddOmission(series, value, input);
      } else if (!input.flags.emplace(flag, value).second) {
        throw std::invalid_argument("--" + flag + " is given twice");
      }
    }
  }
  std::sort(input.breaks.begin(), input.breaks.end());
  return input;
}

// One group for each run of the test.
std::vector<Group> LoadGroups(const CatalogEntry& entry, const TestArguments& arguments,
                              Settings& settings) {
  std::vector<std::string> further;
  for (const std::string& list : arguments.flags.at("x")) {
    std::istringstream names(list);
    for (std::string name; std::getline(names, name, ',');) further.emplace_back(Trim(name));
  }
  std::vector<std::string> columns = arguments.sample.table.columns;
  if (!columns.empty()) columns.insert(columns.end(), further.begin(), further.end());
  Group table = LoadPrepared(arguments.sample, columns, Repeats::kRefuse, settings);

  Group regressors;
  for (const std::string& name : further) {
    const auto found =
        std::find_if(table.rbegin(), table.rend(), [&](const auto& s) { return s.name == name; });
    if (found == table.rend()) throw std::invalid_argument("--x names no series " + Quoted(name));
    regressors.push_back(*found);
    table.erase(std::next(found).base());
  }
  if (table.empty()) throw std::invalid_argument("--x leaves no series to test");
  // Without --x, a relation is that of the first series to the others.
  std::vector<Group> groups;
  if (entry.reads == Reads::kPanel || (entry.reads == Reads::kRelation && further.empty())) {
    groups.push_back(std::move(table));
  } else {
    for (LoadedSeries& series : table) groups.push_back({std::move(series)});
  }
  for (Group& group : groups) group.insert(group.end(), regressors.begin(), regressors.end());
  return groups;
}

void PrintDecomposition(const v1::TestResult& result, Values y, bool first) {
  if (first) PrintLine("series,time,value,trend,cycle");
  std::vector<std::string> lines;
  lines.reserve(y.size());
  for (int i = 0; i < result.times_size(); ++i) {
    lines.push_back(fmt::format("{},{},{},{},{}", CsvField(result.series()), result.times(i), y[i],
                                result.trend(i), result.cycle(i)));
  }
  PrintLine(fmt::format("{}", fmt::join(lines, "\n")));
}

void Run(const CatalogEntry& entry, const TestArguments& arguments, const Settings& settings,
         Group group, bool first) {
  const auto transform_of = [&](const LoadedSeries& member) {
    return TransformOf(member, arguments.sample, settings);
  };
  std::vector<std::string> titles;
  for (LoadedSeries& member : group) {
    const Transform transform = transform_of(member);
    if (transform == Transform::kDifference || transform == Transform::kRate)
      TakeTransform(member, transform);
    const bool logged = transform == Transform::kLog && (titles.empty() || !arguments.sample.log);
    titles.push_back((logged ? "log " : "") + Monitored(member.name, transform));
  }
  Align(group);
  for (LoadedSeries& member : group) {
    if (transform_of(member) == Transform::kLog) TakeLogs(member);
  }
  const LoadedSeries& series = group.front();
  const TestInput input = InputFor(entry, arguments.flags, group);
  v1::TestResult result = ToProto(entry.run(input), RowsOf(series));
  result.set_series(series.name);
  result.set_version(BREAKWATCH_VERSION);
  SettingsMap& noted = *result.mutable_settings();
  NoteSample(arguments.sample, noted);
  for (const TestFlag& flag : entry.flags) {
    const std::string name(flag.name);
    const std::vector<std::string>& given = arguments.flags.at(name);
    if (!flag.fallback.empty()) noted[name] = flag.fallback;
    if (!given.empty()) noted[name] = fmt::format("{}", fmt::join(given, ","));
  }
  if (transform_of(series) != Transform::kNone && !arguments.sample.log)
    noted["transform"] = Name(transform_of(series));
  if (arguments.json) {
    PrintLine(ToJson(result));
  } else if (!result.times().empty()) {
    PrintDecomposition(result, series.values, first);
  } else {
    PrintLine(fmt::format("{}{} of {}, {} to {}", first ? "" : "\n", result.test(),
                          fmt::join(titles, ", "), series.Time(0),
                          series.Time(series.ticks.size() - 1)));
    PrintTest(result);
  }
}

}  // namespace

int Test(const TestArguments& arguments) {
  const CatalogEntry& entry = EntryFor(arguments);
  int status = kDone;
  bool first = true;
  Settings settings = LoadSettings(arguments.config.file, arguments.config.overrides);
  for (const Group& group : LoadGroups(entry, arguments, settings)) {
    try {
      Run(entry, arguments, settings, group, first);
      first = false;
    } catch (const InfeasibleError& error) {
      Complain(fmt::format("cannot test {}: {}", Quoted(group.front().name), error.what()));
      status = kFailed;
    }
  }
  return status;
}

}  // namespace breakwatch::cli
