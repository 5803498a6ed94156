#pragma once

#include <string_view>
#include <vector>

#include "daemon/tables/row.h"

namespace breakwatch::tables {

// What a cell could be, before anything is known of its table. A whole number could be a time too.
enum class CellKind { kEmpty, kMissing, kWhole, kNumber, kTime, kText };

CellKind KindOf(std::string_view cell);

inline bool IsNumeric(CellKind kind) {
  return kind == CellKind::kWhole || kind == CellKind::kNumber;
}
inline bool IsData(CellKind kind) { return kind != CellKind::kEmpty && kind != CellKind::kText; }

// How many cells of each kind a column has.
struct ColumnProfile {
  std::size_t missing = 0;
  std::size_t wholes = 0;
  std::size_t numbers = 0;  // With the whole ones.
  std::size_t times = 0;
  std::size_t texts = 0;
  std::size_t measures = 0;     // Numbers with a unit, such as "12 ms".
  bool plain_measures = false;  // Not all of those could be flagged numbers, as "12 s" could.
  bool varied_text = false;     // Too many different texts to be unknown marks for a missing value.

  std::size_t filled() const { return numbers + times + texts; }
  bool IsMeasured() const { return plain_measures && 2 * measures > filled(); }
  bool IsText() const { return texts + times > numbers && (numbers == 0 || varied_text); }
};

std::vector<ColumnProfile> ProfileColumns(const Rows& rows, std::size_t width);

}  // namespace breakwatch::tables
