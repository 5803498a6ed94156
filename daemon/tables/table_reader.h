#pragma once

#include <functional>
#include <stdexcept>
#include <string>
#include <vector>

#include "daemon/messages/observation.h"
#include "daemon/tables/csv_field.h"
#include "daemon/tables/line_reader.h"
#include "daemon/tables/table_options.h"

namespace breakwatch {

// FRED-MD's row of transformation codes, which run from 1 to 7.
struct Codes {
  std::string place;
  std::vector<std::pair<std::string, int>> by_series;
};

struct UnknownSeries : std::invalid_argument {
  // `nearest` may be empty.
  UnknownSeries(const std::string& file, const std::string& series, const std::string& nearest);
  std::string name;
};

struct TableHandlers {
  std::function<void(const Observation&, std::size_t line)> observation;
  // A row or cell that cannot be read, as "FILE:LINE: why". Reading goes on unless this throws.
  std::function<void(const std::string& problem)> problem;
  // Optional. What was skipped or assumed, in the same form.
  std::function<void(const std::string& note)> note;
  // Optional. It is called before any observation, if the table has them.
  std::function<void(const Codes&)> codes;
  // Optional. With it the columns of real time, such as realtime_start, are taken out, and each
  // row's start is handed on before its values. A table without them is read as wide.
  std::function<void(std::size_t line, const std::string& vintage)> vintage;
};

// How many of the values were handed on with a time that was not the newest so far, or were
// missing.
struct Disorder {
  std::uint64_t values = 0;
  std::uint64_t repeated = 0;  // The time had come before.
  std::uint64_t behind = 0;    // It was older, and is not known to have come before.
  std::uint64_t trailing = 0;  // It was in order, but another series was further on.
  std::uint64_t missing = 0;
};

// Reads a table in any of the forms in docs/tables.md, and hands on each series oldest first. The
// memory that this takes does not grow with the number of rows.
//
// `columns` picks series by name; empty means all. Throws std::invalid_argument if one of them is
// not there or the options do not fit, and std::runtime_error if the input is no table or is
// ambiguous.
Disorder ReadTable(LineReader& lines, const std::vector<std::string>& columns,
                   const TableHandlers& handlers, const TableOptions& options = {});

}  // namespace breakwatch
