#pragma once

#include <algorithm>
#include <string>
#include <string_view>
#include <vector>

namespace breakwatch::tables {

// What a workbook or JSON says a cell is. The text of a number is plain, with a decimal point.
enum class CellType : char { kText, kNumber, kPercent };

inline constexpr std::size_t kMostColumns = 1'000'000;
inline constexpr std::size_t kLongestLine = 64 << 20;

// One record of a table. Its cells point into its own text, so it stays where it is made.
struct Row {
  Row() = default;
  Row(const Row&) = delete;
  Row& operator=(const Row&) = delete;

  std::string_view operator[](std::size_t column) const {
    return column < cells.size() ? cells[column] : std::string_view();
  }
  CellType TypeOf(std::size_t column) const {
    return column < types.size() ? types[column] : CellType::kText;
  }
  // Without empty cells at the end.
  std::size_t Width() const {
    std::size_t width = cells.size();
    while (width > 0 && cells[width - 1].empty()) --width;
    return width;
  }
  std::size_t Filled() const {
    return std::count_if(cells.begin(), cells.end(), [](auto cell) { return !cell.empty(); });
  }

  std::size_t line = 0;
  bool after_blank = false;
  std::string text;
  std::vector<std::string_view> cells;  // A null view is a key that a JSON record lacks.
  std::vector<CellType> types;          // Empty in delimited text.
  std::string vintage;                  // See RowQueue::SetAside.
  std::string damage;                   // Why it has no cells.
};

using Rows = std::vector<const Row*>;

inline bool IsDigit(char c) { return c >= '0' && c <= '9'; }
inline bool StartsWithDigit(std::string_view cell) { return !cell.empty() && IsDigit(cell[0]); }
inline bool AllDigits(std::string_view cell) {
  return !cell.empty() && std::all_of(cell.begin(), cell.end(), [](char c) { return IsDigit(c); });
}

// Whether `word` is in a list like "one|two".
inline bool IsAmong(std::string_view word, std::string_view list) {
  if (word.empty() || word.find('|') != std::string_view::npos) return false;
  for (std::size_t at = list.find(word); at != std::string_view::npos;
       at = list.find(word, at + 1)) {
    const std::size_t end = at + word.size();
    if ((at == 0 || list[at - 1] == '|') && (end == list.size() || list[end] == '|')) return true;
  }
  return false;
}

}  // namespace breakwatch::tables
