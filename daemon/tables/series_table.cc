#include "daemon/tables/series_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "base/text.h"
#include "daemon/tables/table_reader.h"
#include "detectors/core/errors.h"
#include "detectors/monitor/monitor.h"

namespace breakwatch {
namespace {

struct Cell {
  std::int64_t ticks;
  std::size_t line;
  std::optional<double> value;

  bool present() const { return value && !std::isnan(*value); }
};

struct Collected {
  Calendar calendar;
  std::vector<Cell> cells;
};

TickRange Bounds(const Selection& selection, Calendar calendar) {
  const auto range = [&](const Stamp& stamp) {
    const std::optional<TickRange> ticks = TicksIn(stamp, calendar);
    if (!ticks) {
      throw std::invalid_argument(
          fmt::format("{} is not a time of this table, whose each row has {}", FormatStamp(stamp),
                      Describe(calendar)));
    }
    return *ticks;
  };
  const TickRange bounds{selection.from ? range(*selection.from).first : INT64_MIN,
                         selection.to ? range(*selection.to).last : INT64_MAX};
  if (selection.from && selection.to && bounds.first > bounds.last) {
    throw std::invalid_argument(fmt::format(
        "--from {} is after --to {}", FormatStamp(*selection.from), FormatStamp(*selection.to)));
  }
  return bounds;
}

// Leaves one cell for each time. As in a monitor, a later value revises an earlier one, and a
// missing one revises nothing. Returns a note if that drops any value.
std::optional<std::string> ApplyRevisions(const std::string& file, const std::string& name,
                                          Collected& collected, Repeats repeats) {
  std::vector<Cell> kept;
  std::optional<Cell> first;
  std::size_t revised = 0;
  for (const Cell& cell : collected.cells) {
    if (kept.empty() || cell.ticks != kept.back().ticks) {
      kept.push_back(cell);
    } else if (repeats == Repeats::kRefuse) {
      throw std::runtime_error(fmt::format(
          "{}:{}: series {} already has the time {}, on line {}, so two values share it. {}", file,
          cell.line, Quoted(name), FormatStamp({collected.calendar, cell.ticks}), kept.back().line,
          kRemedyForRepeats));
    } else if (cell.present()) {
      if (kept.back().present() && cell.value != kept.back().value && revised++ == 0) first = cell;
      kept.back() = cell;
    }
  }
  collected.cells = std::move(kept);
  if (!first) return std::nullopt;
  return fmt::format(
      "{}:{}: series {} has the time {} again. The last value for a time is taken as its revision, "
      "which leaves out {} {}. {}",
      file, first->line, Quoted(name), FormatStamp({collected.calendar, first->ticks}), revised,
      revised == 1 ? "value" : "values", kRemedyForRepeats);
}

LoadedSeries Arrange(const std::string& file, const std::string& name, Collected collected,
                     const Selection& selection) {
  auto& cells = collected.cells;
  std::stable_sort(cells.begin(), cells.end(),
                   [](const Cell& a, const Cell& b) { return a.ticks < b.ticks; });
  LoadedSeries series{.name = name, .calendar = collected.calendar};
  const TickRange bounds = Bounds(selection, series.calendar);
  for (const Cell& cell : cells) {
    if (!selection.with_earlier || cell.ticks >= bounds.first) break;
    if (!cell.present() || Monitor::Refusal(*cell.value, Transform::kNone)) continue;
    if (series.ticks.empty() || series.ticks.back() != cell.ticks)
      series.ticks.push_back(cell.ticks);
    series.values.resize(series.ticks.size());
    series.values.back() = *cell.value;
  }
  std::erase_if(cells, [&](const Cell& cell) {
    return cell.ticks < bounds.first || cell.ticks > bounds.last;
  });
  if (const auto note = ApplyRevisions(file, name, collected, selection.repeats);
      note && selection.note)
    selection.note(*note);
  for (const Cell& cell : cells) {
    if (!cell.present()) {
      series.missing.push_back(cell.ticks);
    } else if (const auto refusal = Monitor::Refusal(*cell.value, Transform::kNone)) {
      throw std::runtime_error(fmt::format("{}:{}: {}", file, cell.line, *refusal));
    } else {
      series.ticks.push_back(cell.ticks);
      series.values.push_back(*cell.value);
    }
  }
  return series;
}

}  // namespace

std::vector<LoadedSeries> LoadTable(const std::string& path, const Selection& selection) {
  LineReader lines(path, LineReader::Options{.patient = true});
  std::vector<std::string> order = selection.columns;
  std::map<std::string, Collected, std::less<>> collected;
  const auto collect = [&](const Observation& observation, std::size_t line) {
    auto found = collected.find(observation.series);
    if (found == collected.end()) {
      const Calendar calendar = observation.stamp.value_or(Stamp()).calendar;
      found = collected.emplace(observation.series, Collected{calendar}).first;
      if (selection.columns.empty()) order.push_back(found->first);
    }
    auto& [calendar, cells] = found->second;
    const Stamp stamp = observation.stamp.value_or(Stamp{Calendar::kCounter, std::ssize(cells)});
    if (!SameTicks(stamp.calendar, calendar)) {
      throw std::runtime_error(fmt::format("{}:{}: {} is {}, but the first time is {}",
                                           lines.name(), line, FormatStamp(stamp),
                                           Describe(stamp.calendar), Describe(calendar)));
    }
    calendar = std::max(calendar, stamp.calendar);
    cells.push_back({stamp.ticks, line, observation.value});
  };
  TableOptions options = selection.options;
  options.order = RowOrder::kKeep;  // Arrange sorts, and the series keep the order of the file.
  const auto stop = [](const std::string& problem) { throw std::runtime_error(problem); };
  ReadTable(lines, selection.columns, {collect, stop, selection.note, selection.codes}, options);
  if (collected.empty()) throw std::runtime_error(lines.name() + ": it has a header but no rows");

  std::vector<LoadedSeries> table;
  table.reserve(order.size());
  for (const std::string& name : order) {
    const auto found = collected.find(name);
    if (found == collected.end()) {
      throw std::runtime_error(
          fmt::format("{}: series {} has no rows", lines.name(), Quoted(name)));
    }
    table.push_back(Arrange(lines.name(), name, found->second, selection));
  }
  return table;
}

void Align(std::vector<LoadedSeries>& group) {
  TickRange shared{INT64_MIN, INT64_MAX};
  for (const LoadedSeries& series : group) {
    if (series.ticks.empty())
      throw InfeasibleError(Quoted(series.name) + " has no values in the chosen period");
    shared = {std::max(shared.first, series.ticks.front()),
              std::min(shared.last, series.ticks.back())};
  }
  for (LoadedSeries& series : group) {
    auto& ticks = series.ticks;
    const auto end = std::upper_bound(ticks.begin(), ticks.end(), shared.last) - ticks.begin();
    const auto start =
        std::min(end, std::lower_bound(ticks.begin(), ticks.end(), shared.first) - ticks.begin());
    ticks = {ticks.begin() + start, ticks.begin() + end};
    series.values = {series.values.begin() + start, series.values.begin() + end};
    RequireNoGaps(series);
    if (ticks.empty() || ticks != group.front().ticks ||
        !SameTicks(series.calendar, group.front().calendar)) {
      throw InfeasibleError(fmt::format("{} and {} do not have values at the same times",
                                        Quoted(group.front().name),
                                        Quoted(ticks.empty() ? group.back().name : series.name)));
    }
  }
}

void TakeLogs(LoadedSeries& series) {
  for (std::size_t row = 0; row < series.values.size(); ++row) {
    if (series.values[row] <= 0) {
      throw InfeasibleError(fmt::format("--log needs positive values, but the one at {} is {}",
                                        series.Time(row), series.values[row]));
    }
    series.values[row] = std::log(series.values[row]);
  }
}

void RequireNoGaps(const LoadedSeries& series) {
  const auto& ticks = series.ticks;
  if (ticks.size() < 2) return;
  const auto fail = [&](const std::string& where) {
    throw InfeasibleError(Quoted(series.name) + " has no value " + where +
                          ", and the test needs an unbroken run; choose one with --from and --to");
  };
  const auto listed = std::upper_bound(series.missing.begin(), series.missing.end(), ticks.front());
  if (listed != series.missing.end() && *listed < ticks.back()) {
    fail("at " + FormatStamp({series.calendar, *listed}));
  }
  // Days and instants are rightly uneven, with weekends and holidays; the other calendars are not.
  if (series.calendar >= Calendar::kDay) return;
  std::vector<double> gaps;
  for (std::size_t row = 1; row < ticks.size(); ++row) {
    gaps.push_back(static_cast<double>(ticks[row] - ticks[row - 1]));
  }
  const double usual = Quantile(gaps, 0.5);
  for (std::size_t row = 1; row < ticks.size(); ++row) {
    if (gaps[row - 1] >= 2 * usual) {
      fail(fmt::format("between {} and {}", series.Time(row - 1), series.Time(row)));
    }
  }
}

}  // namespace breakwatch
