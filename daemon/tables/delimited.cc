#include "daemon/tables/delimited.h"

#include <set>

#include "daemon/tables/cell_kind.h"

namespace breakwatch::tables {
namespace {

constexpr std::string_view kNoBreakSpace = "\xC2\xA0";
constexpr std::size_t kCellsTried = 10'000;

bool IsBlank(char c) { return c == ' ' || c == '\t'; }

struct Trial {
  std::size_t data_cells = 0;
  std::size_t widest = 0;
  bool even = false;  // All lines have equally many cells.
};

Trial Try(const std::vector<std::string_view>& lines, char separator) {
  Trial trial;
  Row row;
  std::set<std::size_t> widths;
  bool only_within_numbers = true;
  for (const std::string_view line : lines) {
    SplitRow(line, separator, row);
    widths.insert(row.cells.size());
    if (row.cells.size() < 2) continue;
    only_within_numbers = only_within_numbers && KindOf(line) != CellKind::kText;
    trial.widest = std::max(trial.widest, row.cells.size());
    for (std::size_t column = 0; column < std::min(row.cells.size(), kCellsTried); ++column)
      trial.data_cells += IsData(KindOf(row[column])) ? 1 : 0;
  }
  trial.even = widths.size() == 1 && trial.widest > 1;
  return only_within_numbers && !trial.even ? Trial() : trial;
}

}  // namespace

std::string_view Trimmed(std::string_view cell) {
  while (!cell.empty()) {
    if (IsBlank(cell.front())) {
      cell.remove_prefix(1);
    } else if (IsBlank(cell.back())) {
      cell.remove_suffix(1);
    } else if (cell.front() == kNoBreakSpace.front() && cell.starts_with(kNoBreakSpace)) {
      cell.remove_prefix(2);
    } else if (cell.back() == kNoBreakSpace.back() && cell.ends_with(kNoBreakSpace)) {
      cell.remove_suffix(2);
    } else {
      break;
    }
  }
  return cell;
}

Quoting SplitRow(std::string_view text, char separator, Row& row) {
  row.text.assign(text);
  row.cells.clear();
  char* in = row.text.data();
  const char* const end = in + row.text.size();
  const bool blanks = separator == ' ';
  const auto separates = [&](char c) {
    return c == separator ? separator != kNoSeparator : blanks && c == '\t';
  };
  Quoting quoting = Quoting::kSound;
  while (true) {
    while (in < end && IsBlank(*in) && (blanks || *in != separator)) ++in;
    if ((blanks && in == end) || row.cells.size() > kMostColumns) return quoting;
    char* const start = in;
    char* out = in;  // Quotes are taken out in place.
    if (in < end && *in == '"') {
      for (++in;; ++in) {
        if (in == end) return Quoting::kOpen;
        if (*in == '"' && (++in == end || *in != '"')) break;
        *out++ = *in;
      }
      for (; in < end && !separates(*in); ++in) {
        if (!IsBlank(*in)) quoting = Quoting::kLoose;
        *out++ = *in;
      }
    } else {
      while (in < end && !separates(*in)) ++in;
      out = in;
    }
    row.cells.push_back(Trimmed({start, static_cast<std::size_t>(out - start)}));
    if (in++ == end) return quoting;
  }
}

char DetectSeparator(const std::vector<std::string_view>& lines) {
  char best = kNoSeparator;
  Trial found;
  // Commas are the likeliest to occur within cells, so they lose a tie.
  for (const char separator : {'\t', ';', '|', ','}) {
    const Trial trial = Try(lines, separator);
    if (trial.data_cells > found.data_cells ||
        (found.data_cells == 0 && separator != '|' && trial.widest > found.widest)) {
      best = separator;
      found = trial;
    }
  }
  if (found.even && found.data_cells > 0) return best;
  const Trial blanks = Try(lines, ' ');
  if (blanks.data_cells > found.data_cells && (blanks.even || found.data_cells == 0)) {
    // The digits in a title are no reason to split a lone column.
    if (2 * blanks.data_cells >= lines.size() && KindOf(lines.back()) == CellKind::kText)
      return ' ';
  }
  return best;
}

}  // namespace breakwatch::tables
