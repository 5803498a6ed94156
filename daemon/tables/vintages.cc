#include "daemon/tables/vintages.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <map>
#include <set>

#include "base/text.h"
#include "daemon/tables/cell_time.h"

namespace breakwatch {
namespace tables {
namespace {

// 20240125, 2024-01-25 or 2024Q1, and the Philadelphia Fed's 65Q4 and 98M11.
std::optional<Stamp> VintageIn(std::string_view text) {
  std::string date(text);
  if (date.size() == 8 && AllDigits(date)) date.insert(6, "-").insert(4, "-");
  if (date.size() > 3 && AllDigits(text.substr(0, 2)) && (text[2] == 'Q' || text[2] == 'M'))
    date.insert(0, text < "60" ? "20" : "19");
  if (!StartsWithDigit(date) || (AllDigits(date) && !IsTimeHeading(date))) return std::nullopt;
  const std::optional<CellTime> time = ParseCellTime(date);
  return time ? std::optional(time->stamp) : std::nullopt;
}

struct Column {
  std::string series;  // Empty if the heading is only a date.
  Stamp vintage;
};

// The date is the longest that ends the heading. A name may itself end in a digit, as M1 does.
std::optional<Column> ColumnOf(std::string_view heading) {
  for (std::size_t at = 0; at < heading.size(); ++at) {
    const std::string_view date = heading.substr(at);
    const std::optional<Stamp> vintage = VintageIn(date);
    const std::optional<TickRange> year =
        vintage ? TicksIn(*vintage, Calendar::kCounter) : std::nullopt;
    if (!vintage || !year || year->first < 1900 || year->first > 2100) continue;
    const std::string_view name = heading.substr(0, at);
    return Column{std::string(name.substr(0, name.find_last_not_of("_-. ") + 1)), *vintage};
  }
  return std::nullopt;
}

struct Value {
  const std::string* series;
  Stamp time;
  double value;
  std::size_t line;
};

// Dates of any precision are ordered by when they begin.
std::int64_t Start(const Stamp& stamp) {
  return TicksIn(stamp, Calendar::kInstant).value_or(TickRange{stamp.ticks, stamp.ticks}).first;
}

}  // namespace
}  // namespace tables

void ReadVintages(LineReader& lines, const std::vector<std::string>& columns,
                  const TableHandlers& handlers, const TableOptions& options,
                  const std::function<void(const std::string& vintage)>& begin) {
  using namespace tables;
  TableOptions plain = options;
  plain.order = RowOrder::kKeep;
  std::map<std::size_t, std::string> of_lines;
  std::map<std::string, std::optional<Column>, std::less<>> headings;
  std::set<std::string> names;
  std::map<std::pair<std::int64_t, std::string>, std::vector<Value>> vintages;
  const auto take = [&](const Observation& seen, std::size_t line) {
    if (!seen.stamp) throw std::runtime_error(lines.name() + ": vintages need a column of times");
    if (std::isnan(seen.value.value_or(NAN))) return;
    std::optional<Column> column;
    if (of_lines.contains(line)) {
      const std::string& cell = of_lines[line];
      const std::optional<Stamp> vintage = VintageIn(cell);
      if (!vintage) {
        return handlers.problem(
            fmt::format("{}:{}: the vintage {} is no date", lines.name(), line, Quoted(cell)));
      }
      column = {std::string(seen.series), *vintage};
    } else {
      auto known = headings.find(seen.series);
      if (known == headings.end())
        known = headings.emplace(seen.series, ColumnOf(seen.series)).first;
      column = known->second;
    }
    if (!column) {
      throw std::runtime_error(fmt::format(
          "{}: the column {} names no vintage, as GDPC1_20240125 or 2024-01-25 would, and there "
          "is no column realtime_start",
          lines.name(), Quoted(seen.series)));
    }
    if (column->series.empty()) column->series = std::filesystem::path(lines.name()).stem();
    const std::string& name = *names.insert(column->series).first;
    if (!columns.empty() && std::ranges::count(columns, name) == 0) return;
    vintages[{Start(column->vintage), FormatStamp(column->vintage)}].push_back(
        {&name, *seen.stamp, seen.value.value_or(0), line});
  };
  const auto date_line = [&](std::size_t line, const std::string& cell) { of_lines[line] = cell; };
  ReadTable(lines, {}, {take, handlers.problem, handlers.note, nullptr, date_line}, plain);
  for (const std::string& name : columns) {
    if (names.contains(name)) continue;
    throw std::invalid_argument(fmt::format("{} has no series {}", lines.name(), Quoted(name)));
  }

  for (auto& [date, values] : vintages) {
    begin(date.second);
    std::ranges::stable_sort(values, {}, [](const Value& value) { return Start(value.time); });
    for (const Value& value : values)
      handlers.observation({*value.series, value.value, value.time}, value.line);
  }
}

}  // namespace breakwatch
