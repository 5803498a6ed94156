#include "daemon/tables/cell_kind.h"

#include <set>

#include "base/text.h"
#include "daemon/tables/cell_number.h"
#include "daemon/tables/cell_time.h"
#include "daemon/tables/cell_unit.h"

namespace breakwatch::tables {

CellKind KindOf(std::string_view cell) {
  if (cell.empty()) return CellKind::kEmpty;
  if (AllDigits(cell.substr(cell[0] == '-' ? 1 : 0))) return CellKind::kWhole;
  if (std::none_of(cell.begin(), cell.end(), IsDigit)) {
    if (IsMissingMark(cell)) return CellKind::kMissing;
    return ParseNumber(cell) && cell != "INF" ? CellKind::kNumber : CellKind::kText;
  }
  if (ParseCellNumber(cell, DecimalMark::kPoint) || ParseCellNumber(cell, DecimalMark::kComma)) {
    return CellKind::kNumber;
  }
  const bool time = ParseCellTime(cell) || ParseCellTime(cell, DateOrder::kYearFirst);
  return time ? CellKind::kTime : CellKind::kText;
}

std::vector<ColumnProfile> ProfileColumns(const Rows& rows, std::size_t width) {
  std::vector<ColumnProfile> profiles(width);
  std::vector<std::set<std::string_view>> texts(width);
  for (const Row* row : rows) {
    for (std::size_t column = 0; column < std::min(width, row->cells.size()); ++column) {
      ColumnProfile& profile = profiles[column];
      const std::string_view cell = row->cells[column];
      const CellKind kind = KindOf(cell);
      profile.missing += kind == CellKind::kMissing ? 1 : 0;
      profile.wholes += kind == CellKind::kWhole ? 1 : 0;
      profile.numbers += IsNumeric(kind) ? 1 : 0;
      profile.times += kind == CellKind::kTime ? 1 : 0;
      profile.texts += kind == CellKind::kText ? 1 : 0;
      if ((kind == CellKind::kText || kind == CellKind::kNumber) &&
          MeasureOf(cell).number != cell) {
        ++profile.measures;
        profile.plain_measures = profile.plain_measures || kind == CellKind::kText;
      }
      if ((kind == CellKind::kText || kind == CellKind::kTime) && !profile.varied_text) {
        texts[column].insert(cell);
        profile.varied_text = texts[column].size() > 2;
      }
    }
  }
  return profiles;
}

}  // namespace breakwatch::tables
