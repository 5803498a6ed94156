#pragma once

#include <string>
#include <vector>

#include "daemon/tables/xml.h"

namespace breakwatch::tables {

// What the sheets of an .xlsx workbook share (ECMA-376, part 1, section 18).
struct Workbook {
  // Gives null if there is no such part.
  using OpenPart = std::function<Chunks(const std::string& path)>;
  struct Tab {
    std::string name;
    std::string path;
    bool hidden = false;
  };
  // What a cell's format makes of its number. A fine one shows fractions of a second.
  enum class Style { kPlain, kPercent, kDate, kFineDate, kDuration };

  // Throws std::runtime_error.
  explicit Workbook(OpenPart parts);

  // Throws std::runtime_error if there is none.
  std::string_view String(std::size_t index) const;
  // Days since 1970, from the number in a date's cell.
  double DaysOf(double serial) const;

  OpenPart open;
  std::vector<Tab> tabs;
  std::vector<Style> styles;
  bool recalculates = false;  // Its writer asks that formulas be computed when it is opened.

 private:
  void ReadStyles(const std::string& path);
  void ReadStrings(const std::string& path);

  std::string strings_;
  std::vector<std::uint32_t> string_ends_;
  bool from_1904_ = false;
  std::string writer_;
};

// Collects the text of a string item, which comes in runs if it has several fonts.
class RichText {
 public:
  void Opened(std::string_view name) { phonetic_ = phonetic_ || name == "rPh"; }
  void Closed(std::string_view name, std::string_view text);
  // On one line, with escapes such as _x000D_ decoded.
  std::string Take();

 private:
  std::string text_;
  bool phonetic_ = false;
};

}  // namespace breakwatch::tables
