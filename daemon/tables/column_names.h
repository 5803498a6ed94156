#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// What the usual names of columns say about them, whatever their case and punctuation.

namespace breakwatch::tables {

// In lower case, with single spaces between words: "TIME_PERIOD" gives "time period".
std::string Words(std::string_view name);

bool NamesTime(std::string_view name);
bool NamesClock(std::string_view name);
bool NamesRowNumber(std::string_view name);
bool NamesValue(std::string_view name);       // The one value of a long table's row.
bool NamesWholeKey(std::string_view name);    // A series' identifier.
bool NamesKey(std::string_view name);         // That, or a part of it such as a country.
bool NamesAnnotation(std::string_view name);  // A flag, a remark, or a fact about the download.
bool NamesProperty(std::string_view label);   // Of a row that describes the columns.
bool NamesSummary(std::string_view label);    // Of a row: a total, say.

// The first column whose words are in a list like "year|jahr".
std::optional<std::size_t> FindColumn(const std::vector<std::string>& names, std::string_view list);

// The column that a flag gives by name or position. Throws std::invalid_argument.
std::size_t ColumnOfFlag(const std::vector<std::string>& names, std::string_view flag,
                         const std::string& value);

}  // namespace breakwatch::tables
