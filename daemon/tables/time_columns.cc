#include "daemon/tables/time_columns.h"

#include <set>

#include "base/text.h"
#include "daemon/tables/cell_time.h"
#include "daemon/tables/column_names.h"

namespace breakwatch::tables {
namespace {

constexpr std::string_view kYearNames = "year|yr|jahr|año|année|anno|jaar";

std::size_t DistinctCells(const Rows& rows, std::size_t column) {
  std::set<std::string_view> cells;
  for (const Row* row : rows) cells.insert((*row)[column]);
  return cells.size();
}

bool MostlyMonotonic(const Rows& rows, std::size_t column) {
  std::size_t up = 0;
  std::size_t down = 0;
  for (std::size_t i = 1; i < rows.size(); ++i) {
    const auto before = ParseNumber((*rows[i - 1])[column]);
    const auto after = ParseNumber((*rows[i])[column]);
    if (before && after) ++(*after > *before ? up : down);
  }
  return 10 * down <= up;
}

// Fractions that go up and down are a series, even in the first column.
bool IsMeasured(const Rows& rows, std::size_t column, const ColumnProfile& profile) {
  return 2 * (profile.numbers - profile.wholes) > profile.filled() && profile.times == 0 &&
         !MostlyMonotonic(rows, column);
}

// The greater, the likelier that this is the time; 0 if it cannot be.
int Rank(const std::string& name, std::size_t column, const Rows& rows,
         const ColumnProfile& profile) {
  const bool dates = 2 * profile.times > profile.filled();
  const bool named = NamesTime(name);
  if (named && dates && column == 0) return 10;
  if (Words(name) == "time period" && profile.times + profile.numbers > 0) return 9;
  if (!dates && 2 * profile.numbers <= profile.filled()) return named && column == 0 ? 2 : 0;
  if (named && (column == 0 || dates)) return column == 0 ? 8 : 7;
  const std::string_view first = rows.empty() ? "" : (*rows[0])[column];
  if (named) {
    // Fractions are durations, unless they are as large as years. Days and months come round again.
    if (profile.wholes < profile.numbers && ParseNumber(first).value_or(0) < 1000) return 1;
    return IsAmong(Words(name), "day|week|month|quarter") ? 3 : 4;
  }
  if (dates)
    return NamesAnnotation(name) ? 2 : rows.size() > 1 && DistinctCells(rows, column) == 1 ? 3 : 6;
  if (column > 0) return IsAmong(Words(name).substr(0, 4), "time|date|unix") ? 1 : 0;
  if (2 * profile.wholes <= profile.filled()) return IsMeasured(rows, column, profile) ? 0 : 1;
  if (!MostlyMonotonic(rows, column)) return 2;
  return NamesRowNumber(name) && !IsTimeHeading(first) ? 3 : 5;
}

// A column that spells out the time in `column` more finely, as a timestamp beside its day does.
std::size_t Finest(const Rows& rows, const std::vector<ColumnProfile>& profiles,
                   std::size_t column) {
  if (profiles[column].times == 0) return column;
  for (std::size_t other = 0; other < profiles.size(); ++other) {
    if (other == column || 2 * profiles[other].times <= rows.size()) continue;
    const auto extends = [&](const Row* row) { return (*row)[other].starts_with((*row)[column]); };
    if (2 * std::count_if(rows.begin(), rows.end(), extends) > std::ssize(rows) &&
        DistinctCells(rows, other) > DistinctCells(rows, column)) {
      column = other;
    }
  }
  return column;
}

bool IsClock(std::string_view cell) {
  const std::size_t colon = cell.find(':');
  return colon <= 2 && AllDigits(cell.substr(0, colon)) && StartsWithDigit(cell.substr(colon + 1));
}

// Letters such as M1 and S1 are as likely to be keys.
bool NamesPeriod(std::string_view cell) {
  return MonthNamed(cell) || (cell.find_first_of("Qq") != std::string_view::npos &&
                              ParseCellTime("2000 " + std::string(cell)));
}

void AddParts(const std::vector<std::string>& names, const Rows& rows,
              const std::vector<ColumnProfile>& profiles, TimeColumns& time) {
  auto year = FindColumn(names, kYearNames);
  if (!year && !rows.empty() && IsTimeHeading((*rows[0])[*time.main])) year = time.main;
  const auto month = FindColumn(names, "month|mon|mo|monat|mes|mois");
  const auto quarter = FindColumn(names, "quarter|qtr|quartal");
  const auto week = FindColumn(names, "week");
  auto period = month ? month : quarter ? quarter : week ? week : FindColumn(names, "period");
  for (std::size_t column = 0; column < names.size() && !period; ++column) {
    const auto is_period = [&](const Row* row) { return NamesPeriod((*row)[column]); };
    if (profiles[column].texts > 0 &&
        4 * std::ranges::count_if(rows, is_period) > 3 * std::ssize(rows))
      period = column;
  }
  const auto day = FindColumn(names, "day|tag");
  if (year && period && (time.main == year || time.main == period || time.main == day) &&
      profiles[*year].wholes > 0 && profiles[*time.main].times == 0 &&
      profiles[*period].times == 0) {
    const bool numbered = profiles[*period].numbers > profiles[*period].texts;
    const bool repeats = rows.size() == 1 || DistinctCells(rows, *year) < rows.size();
    if (!numbered || (repeats && (month || quarter || week))) {
      time.main = year;
      time.period = period;
      time.period_letter = month ? 'M' : quarter ? 'Q' : 'W';
      if (month && day && profiles[*day].wholes > 0) time.day = day;
    }
  }
  if (rows.empty() || (profiles[*time.main].times == 0 && !time.day)) return;
  if ((*rows[0])[*time.main].find(':') != std::string_view::npos) return;
  for (std::size_t column = 0; column < names.size() && !time.clock; ++column) {
    // Beside dates that do not repeat, a column like "runtime" holds durations.
    const bool likely = NamesClock(names[column]) ||
                        (column == *time.main + 1 &&
                         (names[column].empty() || DistinctCells(rows, *time.main) < rows.size()));
    if (likely && IsClock((*rows[0])[column])) time.clock = column;
  }
}

}  // namespace

void JoinPeriod(std::string_view year, std::string_view period, std::string& text) {
  text.assign(year);
  if (!IsAmong(period, "M13|Q05|S03|Annual|annual|ANNUAL")) text.append(" ").append(period);
}

std::string_view TimeColumns::Text(const Row& row, std::string& scratch) const {
  if (!main) return {};
  if (!period && !clock) return row[*main];
  scratch.assign(row[*main]);
  if (period && !AllDigits(row[*period])) {
    JoinPeriod(row[*main], row[*period], scratch);
  } else if (period) {
    scratch.append(1, day ? '-' : period_letter).append(row[*period]);
  }
  if (day) scratch.append("-").append(row[*day]);
  if (clock) scratch.append(" ").append(row[*clock]);
  return scratch;
}

TimeColumns FindTimeColumns(const std::vector<std::string>& names, const Rows& rows,
                            const std::vector<ColumnProfile>& profiles,
                            const TableOptions& options) {
  TimeColumns time;
  if (options.time_column == "none") return time;
  if (!options.time_column.empty()) {
    time.main = ColumnOfFlag(names, "time-column", options.time_column);
    return time;
  }
  if (names.size() == 1) return time;
  int best = 0;
  for (std::size_t column = 0; column < names.size(); ++column) {
    if (NamesValue(names[column]) && profiles[column].times == 0) continue;
    const int rank = Rank(names[column], column, rows, profiles[column]);
    if (rank <= best) continue;
    best = rank;
    time.main = column;
  }
  if (time.main) {
    time.main = Finest(rows, profiles, *time.main);
    AddParts(names, rows, profiles, time);
  } else if (const auto named = std::find_if(names.begin(), names.end(), NamesTime);
             named != names.end()) {
    time.main = named - names.begin();
  } else if (!IsMeasured(rows, 0, profiles[0]) &&
             (!NamesKey(names[0]) || !NamesValue(names.back()))) {
    time.main = 0;
  }
  return time;
}

}  // namespace breakwatch::tables
