// Reads any bytes as the parts of a workbook, with a zero byte between them. Inside a zip archive,
// checksums would stop nearly every change before it reached the XML.

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <map>
#include <stdexcept>
#include <utility>

#include "base/text.h"
#include "daemon/tables/sheet.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace breakwatch::tables;
  std::string_view rest(reinterpret_cast<const char*>(data), size);
  std::map<std::string, std::string_view> members;
  for (const char* path : {"xl/workbook.xml", "xl/_rels/workbook.xml.rels",
                           "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml", "xl/styles.xml"}) {
    const std::string_view part = rest.substr(0, rest.find('\0'));
    members[path] = part;
    rest.remove_prefix(std::min(rest.size(), part.size() + 1));
  }
  try {
    const auto book = std::make_shared<const Workbook>([&](const std::string& path) -> Chunks {
      if (members[path].empty()) return nullptr;
      return [part = members[path]]() mutable { return std::exchange(part, {}); };
    });
    for (const Workbook::Tab& tab : book->tabs) {
      Sheet sheet(book, tab);
      for (Row row; sheet.Next(row);) row.damage.clear();
    }
  } catch (const std::runtime_error& error) {
    if (!breakwatch::IsPrintable(error.what())) std::abort();
  }
  return 0;
}
