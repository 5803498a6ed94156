#pragma once

#include <optional>
#include <string>
#include <vector>

#include "daemon/tables/cell_kind.h"
#include "daemon/tables/table_options.h"

namespace breakwatch::tables {

// Where a row has its time: in one column, or spread as year, month and day, or as date and clock.
struct TimeColumns {
  std::optional<std::size_t> main;
  std::optional<std::size_t> period;  // Within the year in `main`.
  char period_letter = 'M';           // What a plain number there counts.
  std::optional<std::size_t> day;
  std::optional<std::size_t> clock;

  bool Has(std::size_t column) const {
    return main == column || period == column || day == column || clock == column;
  }
  // The time as one text, which may live in `scratch`.
  std::string_view Text(const Row& row, std::string& scratch) const;
};

TimeColumns FindTimeColumns(const std::vector<std::string>& names, const Rows& rows,
                            const std::vector<ColumnProfile>& profiles,
                            const TableOptions& options);

// A year with a period such as "Jan", "Q1" or "M01" as one text. M13 and "Annual" mean the year.
void JoinPeriod(std::string_view year, std::string_view period, std::string& text);

}  // namespace breakwatch::tables
