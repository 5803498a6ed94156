#pragma once

#include <string_view>
#include <vector>

#include "daemon/tables/row.h"

namespace breakwatch::tables {

// For a table of one column, whose commas belong to its numbers.
inline constexpr char kNoSeparator = '\0';

enum class Quoting {
  kSound,
  kLoose,  // Text follows a closing quote.
  kOpen,
};

std::string_view Trimmed(std::string_view cell);

// By RFC 4180, with cells trimmed. A space as the separator stands for any run of blanks. It stops
// at the first cell beyond kMostColumns.
Quoting SplitRow(std::string_view text, char separator, Row& row);

// The separator that cuts these lines into the most times and numbers.
char DetectSeparator(const std::vector<std::string_view>& lines);

}  // namespace breakwatch::tables
