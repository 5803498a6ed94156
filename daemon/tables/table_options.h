#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace breakwatch {

enum class DecimalMark { kAuto, kPoint, kComma };
enum class DateOrder { kAuto, kDayFirst, kMonthFirst, kYearFirst };
enum class TableLayout { kAuto, kWide, kLong, kAcross };
enum class RowOrder { kAuto, kKeep, kSort };

// What a time that is a plain number means. A compact date is 202001, 20200131 or 202001310930.
enum class TableTimeUnit { kAuto, kCounter, kSeconds, kMillis, kMicros, kNanos, kCompact, kExcel };

// What a user can settle about a table. The defaults leave it all to the file.
struct TableOptions {
  std::string encoding;           // A name that iconv knows.
  std::optional<char> separator;  // A space stands for any run of blanks.
  std::size_t header_line = 0;    // From 1.
  TableLayout layout = TableLayout::kAuto;
  std::string time_column;  // A name, a position from 1, or "none".
  std::vector<std::string> key_columns;
  DecimalMark decimal = DecimalMark::kAuto;
  DateOrder date_order = DateOrder::kAuto;
  std::optional<int> first_year;  // The earliest that a two-digit year can mean.
  TableTimeUnit time_unit = TableTimeUnit::kAuto;
  RowOrder order = RowOrder::kAuto;
  std::string sheet;  // Of a workbook, or a file in an archive: a name, or a position from 1.
};

// A command-line flag that takes one value. `set` throws std::invalid_argument, naming the flag.
struct TableFlag {
  std::string_view name, values, help;
  void (*set)(const std::string&, TableOptions&);
};

const std::vector<TableFlag>& TableFlags();

}  // namespace breakwatch
