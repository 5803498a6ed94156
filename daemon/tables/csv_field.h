#pragma once

#include <string>
#include <string_view>

namespace breakwatch {

// Text as a CSV field: in quotes if it needs them, and after an apostrophe if a spreadsheet would
// take it for a formula.
std::string CsvField(std::string_view text);

// Takes that apostrophe off again.
std::string_view WithoutFormulaGuard(std::string_view field);

}  // namespace breakwatch
