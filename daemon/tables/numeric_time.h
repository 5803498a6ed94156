#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "base/stamp.h"
#include "daemon/tables/table_options.h"

// Times that are written as plain numbers.

namespace breakwatch::tables {

// Digits, perhaps with a sign and a fraction.
bool IsPlainNumber(std::string_view cell);

std::optional<Stamp> StampOfNumber(std::string_view cell, TableTimeUnit unit);

// Whether the number, as Unix time in this unit, lies between 1973 and 2103.
bool IsUsualUnixTime(std::string_view cell, TableTimeUnit unit);

// What a column of plain numbers counts, by their size and form.
TableTimeUnit DetectTimeUnit(const std::vector<std::string_view>& cells);

}  // namespace breakwatch::tables
