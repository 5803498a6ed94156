#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "daemon/messages/observation.h"

namespace breakwatch {

// Stamped values in memory, with each series' name held once.
struct HeldTable {
  struct Row {
    std::size_t series = 0;
    double value = 0;  // NaN is missing.
    Stamp stamp;
  };

  // It borrows its name from this table.
  Observation operator[](const Row& row) const { return {names[row.series], row.value, row.stamp}; }

  std::vector<std::string> names;
  std::vector<Row> rows;
  std::vector<std::string> notes;  // What a person should know of how it was read.
};

}  // namespace breakwatch
