#pragma once

#include <set>
#include <string>
#include <vector>

#include "daemon/tables/header.h"
#include "daemon/tables/key_columns.h"
#include "daemon/tables/reporter.h"
#include "daemon/tables/time_columns.h"

namespace breakwatch::tables {

struct ValueColumn {
  std::size_t column;
  std::string name;    // Follows the keys in the series' name. Empty if they name it alone.
  std::string period;  // What the header says of the time: all of it, or a part of the row's year.
  bool measured = false;  // Its cells have units.
};

// What each column of a table is for. Every layout comes down to this.
struct TablePlan {
  // Adds those that are no keys to `watched`.
  void Watch(const Columns& likely, const Columns& possible);

  std::vector<std::string> names;
  TimeColumns time;
  Columns keys;
  std::vector<ValueColumn> values;
  Columns watched;              // Left out, though they might turn out to be keys.
  std::size_t least_width = 0;  // A row may lack the columns after these, which are all left out.
  bool across = false;
  bool months_down = false;  // The times across are years, and each row starts with a month.
  bool own_format = false;   // series,time,value: a time may be empty, and a name escaped.
};

using NameSet = std::set<std::string, std::less<>>;

// `rows` are the first rows of data, `line` is the header's, and `wanted` the series asked for.
// Throws std::runtime_error if there is nothing to read, and std::invalid_argument if the options
// name a column that is not there.
TablePlan PlanTable(const Header& header, std::size_t line, const Rows& rows, const NameSet& wanted,
                    const TableOptions& options, const Reporter& reporter);

}  // namespace breakwatch::tables
