#pragma once

#include <string>
#include <vector>

#include "daemon/tables/row.h"
#include "daemon/tables/table_options.h"

namespace breakwatch::tables {

// Where a table's names and data are among its first rows.
struct Header {
  std::vector<std::string> names;
  std::size_t row = 0;
  std::size_t first_data_row = 1;
  bool across = false;     // The names include the times.
  bool confirmed = false;  // Data was seen below it, so more rows would not move it.
};

// If the data starts in the first row, the columns are numbered, or have no names where that row
// could be a header too. There must be a row. Throws std::invalid_argument if the options name a
// line without one.
Header FindHeader(const Rows& rows, const TableOptions& options);

}  // namespace breakwatch::tables
