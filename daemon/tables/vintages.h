#pragma once

#include "daemon/tables/table_reader.h"

namespace breakwatch {

// Reads a table that has a column for each vintage, or a column that gives each row's, such as
// realtime_start. It hands on the vintages oldest first, each after a call of `begin` with its date
// and in order of time. The whole table is held in memory. Otherwise it is as ReadTable.
void ReadVintages(LineReader& lines, const std::vector<std::string>& columns,
                  const TableHandlers& handlers, const TableOptions& options,
                  const std::function<void(const std::string& vintage)>& begin);

}  // namespace breakwatch
