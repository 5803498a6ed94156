#pragma once

#include <string>
#include <vector>

#include "daemon/tables/archive.h"

namespace breakwatch::tables {

// An .xlsx workbook (ECMA-376, part 1, section 18). All throw std::runtime_error.
class Workbook {
 public:
  struct Sheet {
    std::string name;
    std::string path;
    bool hidden = false;
  };
  struct Csv {
    std::string text;         // Row N is on line N, and dates are as in ISO 8601.
    std::size_t numbers = 0;  // How many cells hold one.
  };
  // What a cell's format makes of its number.
  enum class Style { kPlain, kPercent, kDate };

  static bool IsOne(const Members& members) { return members.contains("xl/workbook.xml"); }

  // `members` must outlive this.
  explicit Workbook(const Members& members);

  const std::vector<Sheet>& sheets() const { return sheets_; }
  Csv Read(const Sheet& sheet) const;

 private:
  const Members& members_;
  std::vector<Sheet> sheets_;
  std::vector<std::string> strings_;
  std::vector<Style> styles_;
  bool from_1904_ = false;
};

}  // namespace breakwatch::tables
