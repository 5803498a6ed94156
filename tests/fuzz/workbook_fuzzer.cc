// Reads any bytes as the parts of a workbook, with a zero byte between them. Inside a zip archive,
// checksums would stop nearly every change before it reached the XML.

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <stdexcept>

#include "base/text.h"
#include "daemon/tables/workbook.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using breakwatch::tables::Workbook;
  std::string_view rest(reinterpret_cast<const char*>(data), size);
  breakwatch::tables::Members members;
  for (const char* path : {"xl/workbook.xml", "xl/_rels/workbook.xml.rels",
                           "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml", "xl/styles.xml"}) {
    const std::string_view part = rest.substr(0, rest.find('\0'));
    members[path] = part;
    rest.remove_prefix(std::min(rest.size(), part.size() + 1));
  }
  try {
    const Workbook book(members);
    for (const Workbook::Sheet& sheet : book.sheets()) book.Read(sheet);
  } catch (const std::runtime_error& error) {
    if (!breakwatch::IsPrintable(error.what())) std::abort();
  }
  return 0;
}
