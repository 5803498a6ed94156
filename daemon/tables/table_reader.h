#pragma once

#include <functional>
#include <string>
#include <vector>

#include "daemon/messages/observation.h"
#include "daemon/tables/csv_field.h"
#include "daemon/tables/line_reader.h"
#include "daemon/tables/table_options.h"

namespace breakwatch {

struct TableHandlers {
  std::function<void(const Observation&, std::size_t line)> observation;
  // A row or cell that cannot be read, as "FILE:LINE: why". Reading goes on unless this throws.
  std::function<void(const std::string& problem)> problem;
  // Optional. What was skipped or assumed, in the same form.
  std::function<void(const std::string& note)> note;
};

// Streams a table in any of the forms in docs/tables.md, each series oldest first. Memory is
// bounded unless the table has to be sorted.
//
// `columns` picks series by name; empty means all. Throws std::invalid_argument if one of them is
// not there or the options do not fit, and std::runtime_error if the input is no table or is
// ambiguous.
void ReadTable(LineReader& lines, const std::vector<std::string>& columns,
               const TableHandlers& handlers, const TableOptions& options = {});

}  // namespace breakwatch
