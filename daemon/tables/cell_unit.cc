#include "daemon/tables/cell_unit.h"

#include <initializer_list>
#include <utility>

#include "base/text.h"
#include "daemon/tables/cell_number.h"
#include "daemon/tables/row.h"

namespace breakwatch::tables {
namespace {

using Scales = std::initializer_list<std::pair<std::string_view, double>>;

const Scales kTimes{{"s|sec|secs|second|seconds", 1},
                    {"min|mins|minute|minutes", 60},
                    {"h|hr|hour|hours", 3600},
                    {"d|day|days", 86'400},
                    {"week|weeks", 604'800},
                    {"ms", 1e-3},
                    {"µs|μs|us", 1e-6},
                    {"ns", 1e-9}};
// Grafana's words for large counts.
const Scales kCounts{{"K|k", 1e3}, {"Mil", 1e6}, {"Bil|bn", 1e9}, {"Tri", 1e12}};
const Scales kPrefixes{{"Ki", 0x1p10}, {"Mi", 0x1p20}, {"Gi", 0x1p30}, {"Ti", 0x1p40},
                       {"Pi", 0x1p50}, {"k", 1e3},     {"K", 1e3},     {"M", 1e6},
                       {"G", 1e9},     {"T", 1e12},    {"P", 1e15},    {"m", 1e-3},
                       {"µ", 1e-6},    {"n", 1e-9}};
constexpr std::string_view kPrefixed =
    "B|b|bit|B/s|b/s|bit/s|Bps|bps|p/s|pps|W|Wh|VA|V|A|Hz|J|Pa|g|m|L";

// 1:30:00, in seconds.
std::optional<Measure> DurationOf(std::string_view cell) {
  const std::size_t first = cell.find(':');
  if (first == std::string_view::npos || cell.size() < first + 6 || cell[first + 3] != ':' ||
      !AllDigits(cell.substr(0, first)) || !AllDigits(cell.substr(first + 1, 2)))
    return std::nullopt;
  const double minutes = 60 * ParseNumber(cell.substr(0, first)).value_or(0) +
                         ParseNumber(cell.substr(first + 1, 2)).value_or(0);
  return Measure{cell.substr(first + 4), 1, 60 * minutes, "s"};
}

}  // namespace

Measure MeasureOf(std::string_view cell) {
  constexpr std::size_t kLongestUnit = 8;
  if (const std::optional<Measure> duration = DurationOf(cell)) return *duration;
  const std::size_t space = cell.rfind(' ');
  const bool spaced = space != std::string_view::npos;
  const std::size_t end = spaced ? space : cell.find_last_of("0123456789") + 1;
  const std::string_view number = cell.substr(0, end);
  const std::string_view unit = Trim(cell.substr(end));
  if (unit.empty() || unit.size() > kLongestUnit || StartsWithDigit(unit) ||
      !(ParseCellNumber(number, DecimalMark::kPoint) ||
        ParseCellNumber(number, DecimalMark::kComma)))
    return {cell};
  for (const auto& [names, scale] : kTimes) {
    if (IsAmong(unit, names)) return {number, scale, 0, "s"};
  }
  for (const auto& [names, scale] : kCounts) {
    if (IsAmong(unit, names)) return {number, scale, 0, ""};
  }
  for (const auto& [prefix, scale] : kPrefixes) {
    if (unit.starts_with(prefix) && IsAmong(unit.substr(prefix.size()), kPrefixed))
      return {number, scale, 0, unit.substr(prefix.size())};
  }
  // Without a space, letters after digits are as likely to be a code.
  return spaced || IsAmong(unit, kPrefixed) ? Measure{number, 1, 0, unit} : Measure{cell};
}

}  // namespace breakwatch::tables
