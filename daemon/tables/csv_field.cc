#include "daemon/tables/csv_field.h"

namespace breakwatch {
namespace {

// Text that already looks guarded is guarded again, so that it reads back unchanged.
bool NeedsGuard(std::string_view text) {
  const std::size_t first = text.find_first_not_of("' \t\r\n");
  return first != std::string_view::npos &&
         std::string_view("=+-@").find(text[first]) != std::string_view::npos;
}

}  // namespace

std::string CsvField(std::string_view text) {
  // Spreadsheets of other locales split at semicolons.
  const bool quoted = text.find_first_of(",;\"\t\r\n") != std::string_view::npos;
  std::string field = quoted ? "\"" : "";
  if (NeedsGuard(text)) field += '\'';
  for (const char c : text) field.append(c == '"' ? 2 : 1, c);
  if (quoted) field += '"';
  return field;
}

std::string_view WithoutFormulaGuard(std::string_view field) {
  return field.starts_with('\'') && NeedsGuard(field) ? field.substr(1) : field;
}

}  // namespace breakwatch
