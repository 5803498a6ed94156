#include <fmt/format.h>

#include <algorithm>

#include "config/text.h"
#include "daemon/cli/commands.h"
#include "daemon/cli/console.h"
#include "daemon/messages/convert.h"
#include "daemon/messages/json_writer.h"
#include "daemon/tables/series_table.h"
#include "detectors/catalog/catalog.h"
#include "detectors/core/errors.h"

namespace breakwatch::cli {
namespace {

Stamp StampOfFlag(std::string_view flag, const std::string& text) {
  if (const std::optional<Stamp> stamp = ParseStamp(text)) return *stamp;
  throw std::invalid_argument(
      fmt::format("--{} takes a time like {}; not {}", flag, kStampExamples, Quoted(text)));
}

const CatalogEntry& EntryFor(const TestArguments& arguments) {
  const CatalogEntry* entry = FindTest(arguments.name);
  if (entry == nullptr) {
    std::vector<std::string> names;
    for (const CatalogEntry& known : Catalog()) names.emplace_back(known.name);
    throw std::invalid_argument(
        fmt::format("there is no test {}; did you mean '{}'? `breakwatch test --help` lists them",
                    Quoted(arguments.name), Nearest(arguments.name, names)));
  }
  std::vector<std::string_view> taken;
  for (const TestFlag& flag : entry->flags) taken.push_back(flag.name);
  for (const auto& [flag, values] : arguments.flags) {
    if (values.empty() || std::find(taken.begin(), taken.end(), flag) != taken.end()) continue;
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

TestInput InputFor(const TestArguments& arguments, const LoadedSeries& series) {
  if (series.values.empty()) throw InfeasibleError("there are no values in the chosen period");
  TestInput input{.y = series.values};
  for (const auto& [flag, values] : arguments.flags) {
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

void Print(const TestResult& result, const LoadedSeries& series, bool logged) {
  const auto row = [](std::string_view name, const std::string& value) {
    PrintLine(fmt::format("  {:<17} {}", name, value));
  };
  PrintLine(fmt::format("{} of {}{}, {} to {}", result.test, logged ? "log " : "", series.name,
                        series.Time(0), series.Time(series.ticks.size() - 1)));
  row("statistic", fmt::format("{:.4f}", result.statistic));
  if (result.p_value) {
    row("p-value",
        *result.p_value < 1e-4 ? "below 0.0001" : fmt::format("{:.4f}", *result.p_value));
  }
  if (const auto& critical = result.critical_values) {
    row("critical values", fmt::format("{:.2f} (1%), {:.2f} (5%), {:.2f} (10%)", (*critical)[0],
                                       (*critical)[1], (*critical)[2]));
  }
  row("lags", std::to_string(result.lags));
  row("observations", std::to_string(result.observations));
  std::vector<std::string> dates;
  for (const std::size_t position : result.breaks) dates.push_back(series.Time(position));
  if (!dates.empty()) row("breaks", fmt::format("{}", fmt::join(dates, ", ")));
  for (const auto& [name, value] : result.details) row(name, fmt::format("{:.5g}", value));
  PrintLine(result.conclusion);
}

}  // namespace

int Test(const TestArguments& arguments) {
  const CatalogEntry& entry = EntryFor(arguments);
  const SampleArguments& sample = arguments.sample;
  Selection selection{.columns = sample.table.columns};
  if (sample.from) selection.from = StampOfFlag("from", *sample.from);
  if (sample.to) selection.to = StampOfFlag("to", *sample.to);

  int status = kDone;
  bool first = true;
  for (LoadedSeries& series : LoadTable(sample.table.file, selection)) {
    try {
      if (sample.log) TakeLogs(series);
      RequireNoGaps(series);
      const TestResult result = entry.run(InputFor(arguments, series));
      if (arguments.json) {
        v1::TestResult message = ToProto(result, [&](std::size_t row) { return series.Time(row); });
        message.set_series(series.name);
        PrintLine(ToJson(message));
        continue;
      }
      if (!std::exchange(first, false)) PrintLine("");
      Print(result, series, sample.log);
    } catch (const InfeasibleError& error) {
      Complain(fmt::format("cannot test {}: {}", Quoted(series.name), error.what()));
      status = kFailed;
    }
  }
  return status;
}

}  // namespace breakwatch::cli
