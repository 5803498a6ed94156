#pragma once

#include <optional>
#include <string_view>

#include "daemon/tables/table_options.h"

namespace breakwatch::tables {

// Empty, NA and the like, perhaps with a flag as in ": c".
bool IsMissingMark(std::string_view cell);

// A number as people write it, with thousands marks, a currency or per cent sign, brackets for a
// minus, K, M, B or T for a scale, or a provider's flag after it. A bound such as <1 gives its
// half. kAuto is taken as kPoint.
std::optional<double> ParseCellNumber(std::string_view cell, DecimalMark decimal);

// Whether the cell ends in a flag, as "96.3 p" and "96.3(P)" do.
bool HasFlag(std::string_view cell);

}  // namespace breakwatch::tables
