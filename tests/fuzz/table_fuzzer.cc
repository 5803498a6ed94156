// Reads any bytes as a table. Build with clang++ -fsanitize=fuzzer,address,undefined.

#include <cstdint>
#include <cstdlib>
#include <stdexcept>

#include "base/text.h"
#include "daemon/tables/table_reader.h"

namespace breakwatch {
namespace {

void Require(bool condition) {
  if (!condition) std::abort();
}

void Read(std::string_view text, const std::vector<std::string>& columns,
          const TableOptions& options) {
  const auto check = [](const Observation& observation, std::size_t line) {
    Require(line > 0 && IsPrintable(observation.series));
    if (observation.stamp)
      Require(ParseStamp(FormatStamp(*observation.stamp)) == observation.stamp);
  };
  // A message must be safe to print.
  const auto say = [](const std::string& message) { Require(IsPrintable(message)); };
  try {
    LineReader lines("fuzz", text);
    ReadTable(lines, columns, {check, say, say}, options);
  } catch (const std::invalid_argument& error) {
    say(error.what());
  } catch (const std::runtime_error& error) {
    say(error.what());
  }
}

// The size picks the options, so that every input is also a plain table.
TableOptions OptionsFor(std::size_t size) {
  return {.header_line = size % 11 == 0 ? 2U : 0U,
          .layout = static_cast<TableLayout>(size % 4),
          .time_column = size % 13 == 0 ? "none" : "",
          .decimal = static_cast<DecimalMark>(size % 3),
          .date_order = static_cast<DateOrder>(size / 4 % 4),
          .time_unit = static_cast<TableTimeUnit>(size / 3 % 8)};
}

}  // namespace
}  // namespace breakwatch

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  breakwatch::Read(text, {}, {});
  breakwatch::Read(text, size % 5 == 0 ? std::vector<std::string>{"a"} : std::vector<std::string>(),
                   breakwatch::OptionsFor(size));
  return 0;
}
