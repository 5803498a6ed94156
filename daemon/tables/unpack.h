#pragma once

#include <memory>
#include <string>

#include "daemon/tables/sheet.h"

namespace breakwatch::tables {

struct Unpacked {
  std::string text;
  std::unique_ptr<Sheet> sheet;  // In place of the text.
  std::string note;              // Which was taken, if there were several sheets or files.
};

// The table in a workbook, an archive or a compressed file. `sheet` is the name or position of a
// sheet or of a file in an archive; if empty, only one may hold data. Throws std::runtime_error.
Unpacked Unpack(std::string bytes, const std::string& sheet);

}  // namespace breakwatch::tables
