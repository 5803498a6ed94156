#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/tables/cell_time.h"

// Times that are written as plain numbers.

namespace breakwatch::tables {

// Digits, perhaps with a sign and a fraction.
bool IsPlainNumber(std::string_view cell);

// The plain number behind 1.871e3, or with `grouped` behind a year like 1,871, 1.871 or 1 871.
std::optional<std::string> Respelled(std::string_view cell, bool grouped);

std::optional<Stamp> StampOfNumber(std::string_view cell, TableTimeUnit unit);

// Whether the number, as Unix time in this unit, lies between 1973 and 2103.
bool IsUsualUnixTime(std::string_view cell, TableTimeUnit unit);

// What a column of plain numbers counts, by their size and form.
TableTimeUnit DetectTimeUnit(const std::vector<std::string_view>& cells);

// A fractional year, as R writes it: 1959.25 is the second quarter, and 1959.083 is February.
std::optional<CellTime> PeriodOfYear(std::string_view cell, int per_year);

// The fewest periods to a year that all the cells fall on, or 0 if they are no fractional years.
int PeriodsPerYear(const std::vector<std::string_view>& cells);

}  // namespace breakwatch::tables
