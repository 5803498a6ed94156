#pragma once

#include <functional>
#include <string>
#include <vector>

#include "daemon/messages/observation.h"
#include "daemon/tables/line_reader.h"

namespace breakwatch {

struct TableHandlers {
  std::function<void(const Observation&, std::size_t line)> observation;
  // A row or cell that cannot be read, as "FILE:LINE: why". Reading goes on unless this throws.
  std::function<void(const std::string& problem)> problem;
};

// Streams a table with a header row, separated by commas, semicolons or tabs. It is long if its
// header names the columns series, time and value; otherwise wide, with the time first, unless it
// has only one column.
//
// `columns` picks series by name; empty means all. Throws std::invalid_argument if one of them is
// not there, and std::runtime_error if the input is no table.
void ReadTable(LineReader& lines, const std::vector<std::string>& columns,
               const TableHandlers& handlers);

// As a CSV field: in quotes if it needs them.
std::string CsvField(std::string_view text);

}  // namespace breakwatch
