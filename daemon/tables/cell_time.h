#pragma once

#include <optional>
#include <string_view>

#include "base/stamp.h"
#include "daemon/tables/table_options.h"

namespace breakwatch::tables {

// Finer than a calendar: half-years are stamped with their first month and weeks with their Monday.
enum class Frequency { kAnnual, kHalfYearly, kQuarterly, kMonthly, kWeekly, kDaily };
inline constexpr std::size_t kFrequencies = 6;

inline constexpr int kUsualFirstYear = 1940;

struct CellTime {
  Stamp stamp;
  Frequency frequency = Frequency::kAnnual;  // Counters are annual, and instants daily.
  bool short_year = false;                   // It had two digits.
  bool needs_order = false;                  // Day and month were numbers, before the year.
};

CellTime TimeOf(const Stamp& stamp);

// Any usual spelling of a period, a date or an instant. Whole numbers are counters. kAuto takes the
// day first if that makes a date, and otherwise the month.
std::optional<CellTime> ParseCellTime(std::string_view cell, DateOrder order = DateOrder::kAuto,
                                      int first_year = kUsualFirstYear);

// A column's name as a time: also X1960 and "1960 [YR1960]", but no counter that is not a year.
std::string_view TimeInHeading(std::string_view heading);
bool IsTimeHeading(std::string_view heading);

// From 1 to 12, for a month's name or its abbreviation in a western European language.
std::optional<int> MonthNamed(std::string_view word);

}  // namespace breakwatch::tables
