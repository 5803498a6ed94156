#include "daemon/tables/table_options.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <charconv>

#include "base/text.h"
#include "daemon/tables/decoder.h"

namespace breakwatch {
namespace {

// Each lists its enumeration in order.
constexpr std::string_view kLayouts = "auto|wide|long|across";
constexpr std::string_view kDecimals = "auto|point|comma";
constexpr std::string_view kDateOrders = "auto|dmy|mdy|ymd";
constexpr std::string_view kTimeUnits = "auto|counter|s|ms|us|ns|yyyymmdd|excel";
constexpr std::string_view kOrders = "auto|keep|sort";

constexpr std::string_view kSeparators = "comma|semicolon|tab|space|CHARACTER";

[[noreturn]] void Refuse(std::string_view flag, std::string_view values, std::string_view text) {
  throw std::invalid_argument(fmt::format("--{} takes {}; not {}", flag, values, Quoted(text)));
}

std::vector<std::string> Parts(std::string_view text, char between) {
  std::vector<std::string> parts;
  while (true) {
    const std::size_t end = text.find(between);
    parts.emplace_back(Trim(text.substr(0, end)));
    if (end == std::string_view::npos) return parts;
    text.remove_prefix(end + 1);
  }
}

template <typename Enum>
void Choose(std::string_view flag, std::string_view values, const std::string& text, Enum& choice) {
  const std::vector<std::string> names = Parts(values, '|');
  const auto found = std::find(names.begin(), names.end(), Lower(text));
  if (found == names.end()) Refuse(flag, values, text);
  choice = static_cast<Enum>(found - names.begin());
}

int WholeNumber(std::string_view flag, const std::string& text, int most) {
  int number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size() || number < 1 || number > most) {
    Refuse(flag, fmt::format("a whole number from 1 to {}", most), text);
  }
  return number;
}

char SeparatorNamed(const std::string& text) {
  if (text == "comma") return ',';
  if (text == "semicolon") return ';';
  if (text == "tab" || text == "\\t" || text == "\t") return '\t';
  if (text == "space" || text == " ") return ' ';
  if (text.size() != 1 || text == "\"" || std::ispunct(static_cast<unsigned char>(text[0])) == 0) {
    Refuse("separator", kSeparators, text);
  }
  return text[0];
}

}  // namespace

const std::vector<TableFlag>& TableFlags() {
  static const std::vector<TableFlag> flags{
      {"sheet", "NAME|N", "The sheet of a workbook, or the file in an archive",
       [](const std::string& text, TableOptions& options) {
         if (text.empty()) Refuse("sheet", "a name or a position", text);
         options.sheet = text;
       }},
      {"encoding", "NAME", "The table's encoding, such as windows-1250 or shift_jis",
       [](const std::string& text, TableOptions& options) {
         const tables::Decoder known(text);
         options.encoding = text;
       }},
      {"separator", kSeparators, "What stands between fields",
       [](const std::string& text, TableOptions& options) {
         options.separator = SeparatorNamed(text);
       }},
      {"header-line", "N", "The line that names the columns",
       [](const std::string& text, TableOptions& options) {
         options.header_line = WholeNumber("header-line", text, 10'000);
       }},
      {"layout", kLayouts, "Series in columns, series named in each row, or times in the header",
       [](const std::string& text, TableOptions& options) {
         Choose("layout", kLayouts, text, options.layout);
       }},
      {"time-column", "NAME|N|none", "The column that holds the time",
       [](const std::string& text, TableOptions& options) {
         if (text.empty()) Refuse("time-column", "a name, a position or none", text);
         options.time_column = text;
       }},
      {"key-columns", "C1,C2", "The columns that together name a row's series",
       [](const std::string& text, TableOptions& options) {
         options.key_columns = Parts(text, ',');
         for (const std::string& name : options.key_columns) {
           if (name.empty()) Refuse("key-columns", "names or positions, such as geo,unit", text);
         }
       }},
      {"decimal", kDecimals, "The decimal mark; the other one marks thousands",
       [](const std::string& text, TableOptions& options) {
         const std::string name = text == "." ? "point" : text == "," ? "comma" : text;
         Choose("decimal", kDecimals, name, options.decimal);
       }},
      {"date-order", kDateOrders, "How to read a date like 01/02/2020",
       [](const std::string& text, TableOptions& options) {
         Choose("date-order", kDateOrders, text, options.date_order);
       }},
      {"first-year", "YEAR", "The earliest year that two digits can mean (1940)",
       [](const std::string& text, TableOptions& options) {
         options.first_year = WholeNumber("first-year", text, 9900);
       }},
      {"time-unit", kTimeUnits, "What a time that is a plain number counts",
       [](const std::string& text, TableOptions& options) {
         Choose("time-unit", kTimeUnits, text, options.time_unit);
       }},
      {"order", kOrders, "Keep the rows' order, or read them all and sort them by time",
       [](const std::string& text, TableOptions& options) {
         Choose("order", kOrders, text, options.order);
       }},
  };
  return flags;
}

}  // namespace breakwatch
