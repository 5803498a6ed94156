#include "daemon/tables/header.h"

#include <fmt/format.h>

#include <set>

#include "daemon/tables/cell_kind.h"
#include "daemon/tables/cell_time.h"
#include "daemon/tables/column_names.h"

namespace breakwatch::tables {
namespace {

// Enough to get past any title and description.
constexpr std::size_t kRowsSearched = 500;

std::size_t DataCells(const Row& row) {
  return std::count_if(row.cells.begin(), row.cells.end(),
                       [](std::string_view cell) { return IsData(KindOf(cell)); });
}

bool IsNumber(std::string_view cell) { return IsNumeric(KindOf(cell)); }

bool IsTime(std::string_view cell) { return KindOf(cell) == CellKind::kTime; }

bool StartsWithTime(const Row& row) {
  const CellKind kind = KindOf(row[0]);
  return kind == CellKind::kTime || IsNumeric(kind);
}

template <typename Test>
bool AnyCell(const Row& row, Test test) {
  return std::any_of(row.cells.begin(), row.cells.end(), test);
}

class Finder {
 public:
  Finder(const Rows& rows, const TableOptions& options) : rows_(rows), options_(options) {
    rows_.resize(std::min(rows.size(), kRowsSearched + options.header_line));
    std::size_t numeric = 0;
    std::size_t timed = 0;
    std::size_t lone = 0;
    for (const Row* row : rows_) {
      data_cells_.push_back(DataCells(*row));
      const bool starts_with_time = StartsWithTime(*row);
      lone += starts_with_time && row->cells.size() == 1 ? 1 : 0;
      timed += starts_with_time && row->cells.size() > 1 ? 1 : 0;
      numeric += !starts_with_time && data_cells_.back() > 1 ? 1 : 0;
    }
    one_column_ = lone > timed + numeric && rows_[0]->cells.size() == 1;
    time_first_ = one_column_ || (timed > 0 && 2 * timed >= numeric);
  }

  Header Find() const {
    if (options_.header_line > 0) return AtLine(options_.header_line);
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      if (IsSeriesAndValue(i)) return At(i);
      if (IsAcross(i)) return At(i, true);
      if (!IsDataRow(i)) continue;
      if (const auto above = NamesAbove(i)) return At(*above);
      if (i == 0 && (time_first_ || AnyCell(*rows_[0], IsTime))) return Numbered();
      if (time_first_) break;
    }
    // Nothing fits, so the rows below the fullest one will say what is wrong with them.
    std::size_t fullest = 0;
    for (std::size_t i = 1; i < rows_.size() && data_cells_[i] == 0; ++i) {
      if (rows_[i]->Filled() > rows_[fullest]->Filled()) fullest = i;
    }
    return At(fullest);
  }

 private:
  bool IsDataRow(std::size_t i) const {
    if (!time_first_) return data_cells_[i] > 1;
    return StartsWithTime(*rows_[i]) && (one_column_ || i > 0 || rows_[i]->Filled() > 1 ||
                                         rows_.size() == 1 || StartsWithTime(*rows_[1]));
  }

  bool IsSeriesAndValue(std::size_t i) const {
    return AnyCell(*rows_[i], [](auto cell) { return Words(cell) == "series"; }) &&
           AnyCell(*rows_[i], [](auto cell) { return Words(cell) == "value"; });
  }

  // Keys and then times, with nothing above that would make those times data.
  bool IsAcross(std::size_t i) const {
    if (options_.layout == TableLayout::kWide || options_.layout == TableLayout::kLong)
      return false;
    if (!options_.time_column.empty()) return false;
    const Row& row = *rows_[i];
    std::vector<std::size_t> times;
    for (std::size_t column = 0; column < row.cells.size(); ++column) {
      if (IsTimeHeading(row[column])) {
        times.push_back(column);
      } else if (IsData(KindOf(row[column]))) {
        return false;
      }
    }
    if (times.empty()) return false;
    if (options_.layout == TableLayout::kAcross) return times.size() > 1 || row.Width() > 2;
    if (times.size() == 1) return times[0] == 1 && row[0].find('\\') != std::string_view::npos;
    if (times[0] == 0 && row.Filled() == times.size()) return false;
    for (std::size_t above = 0; above < i; ++above) {
      const auto named = [&](std::size_t at) {
        return KindOf((*rows_[above])[at]) == CellKind::kText;
      };
      if (std::all_of(times.begin(), times.end(), named) && IsDistinct(*rows_[above])) return false;
    }
    // Years may name the series of a table that has its times down the side.
    if (i + 1 == rows_.size() || times[0] == 0) return true;
    const Row& below = *rows_[i + 1];
    if (times[0] == 1) return !StartsWithTime(below);
    return !(NamesTime(row[0]) && StartsWithTime(below));
  }

  static bool IsDistinct(const Row& row) {
    std::set<std::string_view> names(row.cells.begin(), row.cells.end());
    names.erase("");
    return names.size() == row.Filled();
  }

  // Whether the row has a name for each number of the data.
  bool Covers(const Row& row, const Row& data) const {
    if (one_column_) return row.Filled() == 1;
    if (row.Width() < 2 || (!time_first_ && DataCells(row) > 1)) return false;
    for (std::size_t column = 1; column < data.cells.size(); ++column) {
      if (row[column].empty() && IsData(KindOf(data[column])) &&
          KindOf(data[column]) != CellKind::kTime)
        return false;
    }
    return true;
  }

  // Among the rows that could be the header, one that names a time or an identifier is best, and
  // then the first of the last block: units and descriptions follow names.
  std::optional<std::size_t> NamesAbove(std::size_t data) const {
    // One odd row must not disqualify the header, so the next may stand in for it.
    const std::size_t next = data + 1 < rows_.size() && IsDataRow(data + 1) ? data + 1 : data;
    const Row& model = *rows_[rows_[next]->cells.size() < rows_[data]->cells.size() &&
                                      rows_[next]->cells.size() > 1
                                  ? next
                                  : data];
    std::optional<std::size_t> best;
    int best_rank = 0;
    bool new_block = false;
    for (std::size_t i = 0; i < data; ++i) {
      const Row& row = *rows_[i];
      new_block = new_block || row.after_blank;
      if (!Covers(row, model)) continue;
      int rank = IsDistinct(row) ? 3 : 2;
      if (NamesWholeKey(row[0])) rank = 4;
      if (NamesTime(row[0]) || (data_cells_[i] == 0 && AnyCell(row, NamesTime) && IsDistinct(row) &&
                                !(best && row.Width() == 2 && time_first_))) {
        rank = data_cells_[i] > 0 && best ? 1 : 5;
      }
      if (rank < 4 && best && data_cells_[i] > 0) rank = 1;
      if ((row[0].starts_with('#') && i + 1 < data) || (rank < 4 && NamesProperty(row[0])))
        rank = 1;
      if (rank == 3 && best_rank == 2 && !new_block) continue;
      // An empty corner marks a header, whatever follows it.
      const bool replaces =
          new_block && best && !(*rows_[*best])[0].empty() && row.Width() >= rows_[*best]->Width();
      if (rank > best_rank || (rank == best_rank && (replaces || rank == 5))) {
        best = i;
        best_rank = rank;
        new_block = false;
      }
    }
    return best;
  }

  // Unless the first row is all years or dates, and so might be a header after all.
  Header Numbered() const {
    Header header{.first_data_row = 0, .confirmed = true};
    if (!one_column_ && std::ranges::all_of(rows_[0]->cells, IsTimeHeading)) return header;
    for (std::size_t column = 1; column <= rows_[0]->cells.size(); ++column)
      header.names.push_back(fmt::format("column_{}", column));
    return header;
  }

  Header AtLine(std::size_t line) const {
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      if (rows_[i]->line == line)
        return At(i, options_.layout == TableLayout::kAcross || IsAcross(i));
    }
    throw std::invalid_argument(fmt::format("--header-line: no row starts on line {}", line));
  }

  Header At(std::size_t i, bool across = false) const {
    const Row& row = *rows_[i];
    Header header{.row = i, .first_data_row = i + 1, .across = across};
    for (std::size_t column = 0; column < row.Width(); ++column) {
      header.names.emplace_back(row[column]);
    }
    if (across || IsSeriesAndValue(i)) {
      header.confirmed = i + 1 < rows_.size();
      // Units under the header leave the keys empty.
      for (std::size_t& next = header.first_data_row; next < rows_.size(); ++next) {
        const Row& below = *rows_[next];
        if (!below[0].empty() || !(across || below[1].empty()) || AnyCell(below, IsNumber)) break;
        if (!below.damage.empty()) break;
      }
      return header;
    }
    std::size_t data = i + 1;
    while (data < rows_.size() && !IsDataRow(data)) ++data;
    header.confirmed = data < rows_.size() || (i + 1 < rows_.size() && AnyCell(row, NamesValue));
    if (data == rows_.size() || one_column_) return header;
    while (header.first_data_row < data && IsDescription(header.first_data_row, data)) {
      ++header.first_data_row;
    }
    if (!IsDistinct(row)) Qualify(header);
    if (KindOf((*rows_[data])[row.Width()]) == CellKind::kTime && !time_first_)
      header.names.emplace_back();
    // R's write.table gives its row numbers no heading.
    const Row& first = *rows_[data];
    if (first.Width() == row.cells.size() + 1 && first[0] == "1" && IsTimeHeading(first[1])) {
      header.names.insert(header.names.begin(), "");
    }
    return header;
  }

  // As opposed to a first row of data that is damaged.
  bool IsDescription(std::size_t i, std::size_t data) const {
    const Row& row = *rows_[i];
    if (!row.damage.empty() || (time_first_ && StartsWithDigit(row[0]))) return false;
    if (AnyCell(row, NamesProperty)) return true;
    // A row of numbers is a description only if one without any follows.
    for (; i < data; ++i) {
      const bool numbers = time_first_ ? AnyCell(*rows_[i], IsNumber)
                                       : data_cells_[i] > 0 && AnyCell(*rows_[i], StartsWithDigit);
      if (!numbers) return true;
    }
    return false;
  }

  // Names that repeat are told apart by the row below them, as in Close above AAPL and MSFT. If
  // there is none, it is the row above, whose each name reaches as far as the next.
  void Qualify(Header& header) const {
    const bool below = header.row + 1 < header.first_data_row;
    if (!below && (header.row == 0 || rows_[header.row - 1]->Filled() < 2)) return;
    const Row& other = *rows_[below ? header.row + 1 : header.row - 1];
    std::string above;
    for (std::size_t column = 1; column < header.names.size(); ++column) {
      std::string& name = header.names[column];
      const std::string_view cell = other[column];
      if (!cell.empty()) above = cell == name ? "" : fmt::format("{}.", cell);
      if (!below && !name.empty()) name.insert(0, above);
      if (below && !cell.empty() && cell != name) name.append(".").append(cell);
    }
  }

  Rows rows_;
  const TableOptions& options_;
  std::vector<std::size_t> data_cells_;
  bool one_column_ = false;
  bool time_first_ = false;
};

}  // namespace

Header FindHeader(const Rows& rows, const TableOptions& options) {
  return Finder(rows, options).Find();
}

}  // namespace breakwatch::tables
