#include "daemon/tables/cell_number.h"

#include <array>
#include <initializer_list>

#include "base/text.h"
#include "daemon/tables/row.h"

namespace breakwatch::tables {
namespace {

using Words = std::initializer_list<std::string_view>;

const Words kSpaces{" ", "\u00A0", "\u202F", "\u2009"};
const Words kApostrophes{"'", "\u2019"};
const Words kMinuses{"-", "\u2212", "\u2013"};
const Words kCurrencies{"$", "US$", "R$", "€", "£", "¥", "₹", "₩", "₽"};

constexpr std::size_t kLongestNumber = 64;

bool DropPrefix(std::string_view& text, Words words) {
  for (const std::string_view word : words) {
    if (!text.starts_with(word)) continue;
    text.remove_prefix(word.size());
    return true;
  }
  return false;
}

bool DropSuffix(std::string_view& text, Words words) {
  for (const std::string_view word : words) {
    if (!text.ends_with(word)) continue;
    text.remove_suffix(word.size());
    return true;
  }
  return false;
}

// Eurostat's letters, or one in brackets. Letters that could be a scale (k, m, bn) are no flags.
std::string_view WithoutFlag(std::string_view cell) {
  if (cell.size() > 3 && cell.ends_with(')') && cell[cell.size() - 3] == '(' &&
      std::string_view("PRECprec").find(cell[cell.size() - 2]) != std::string_view::npos) {
    return Trim(cell.substr(0, cell.size() - 3));
  }
  const std::size_t space = cell.find_last_not_of("bcdefinprsuz");
  if (space == std::string_view::npos || cell[space] != ' ') return cell;
  const std::string_view flag = cell.substr(space + 1);
  const bool unit = IsAmong(flag, "bn|ns|us|sec|eur|usd");
  return flag.empty() || flag.size() > 4 || unit ? cell : Trim(cell.substr(0, space));
}

// Takes off all that surrounds the digits, and says whether it made them negative.
bool DropSigns(std::string_view& text) {
  const auto drop_units = [&] {
    if (DropPrefix(text, kCurrencies)) DropPrefix(text, kSpaces);
    if (DropSuffix(text, kCurrencies) || DropSuffix(text, {"%"})) DropSuffix(text, kSpaces);
  };
  drop_units();
  bool negative = text.size() > 2 && text.starts_with('(') && text.ends_with(')');
  if (negative) {
    text = text.substr(1, text.size() - 2);
  } else if (!DropPrefix(text, {"+"})) {
    negative = DropPrefix(text, kMinuses) || DropSuffix(text, kMinuses);
  }
  drop_units();
  return negative;
}

std::string_view DropScale(std::string_view& text) {
  if (DropSuffix(text, {"K"})) return "e3";
  if (DropSuffix(text, {"M"})) return "e6";
  if (DropSuffix(text, {"B"})) return "e9";
  return DropSuffix(text, {"T"}) ? "e12" : "";
}

}  // namespace

bool IsMissingMark(std::string_view cell) {
  constexpr std::string_view kMarks =
      ".|..|...|…|:|-|--|---|–|—|na|n/a|n.a.|nan|null|none|nd|n.d.|(na)|<na>|#n/a|#na|#nv|\\n|"
      "no data";
  constexpr std::size_t kLongestMark = 8;
  if (cell.empty()) return true;
  if (cell.size() > kLongestMark) return false;
  return cell.starts_with(": ") || IsAmong(Lower(cell), kMarks);
}

bool HasFlag(std::string_view cell) { return WithoutFlag(cell).size() < cell.size(); }

std::optional<double> ParseCellNumber(std::string_view cell, DecimalMark decimal) {
  const char mark = decimal == DecimalMark::kComma ? ',' : '.';
  if (mark == '.' || cell.find('.') == std::string_view::npos) {
    if (const auto plain = ParseNumber(cell)) return plain;
  }
  if (cell.empty() || cell.size() > kLongestNumber) return std::nullopt;
  if (DropPrefix(cell, {"<"})) {
    const std::optional<double> bound = ParseCellNumber(Trim(cell), decimal);
    return bound > 0 ? std::optional(bound.value_or(0) / 2) : std::nullopt;
  }
  bool negative = false;
  std::string_view scale;
  if (!IsDigit(cell.front()) || !IsDigit(cell.back())) {
    cell = WithoutFlag(cell);
    negative = DropSigns(cell);
    scale = DropScale(cell);
  }
  if (!StartsWithDigit(cell) && !cell.starts_with(mark)) return std::nullopt;

  std::array<char, kLongestNumber + 4> plain;
  char* out = plain.data();
  const auto copy_digits = [&] {
    std::size_t count = 0;
    for (; StartsWithDigit(cell); cell.remove_prefix(1), ++count) *out++ = cell[0];
    return count;
  };
  const std::size_t lead = copy_digits();
  std::size_t group = 3;
  while (!cell.empty() && cell[0] != mark &&
         (DropPrefix(cell, {mark == '.' ? "," : "."}) || DropPrefix(cell, kSpaces) ||
          DropPrefix(cell, kApostrophes))) {
    if (lead > 3 || plain[0] == '0') return std::nullopt;
    group = copy_digits();
    // India writes 12,34,567.
    if (group != 3 && !(group == 2 && cell.starts_with(',') && mark == '.')) return std::nullopt;
  }
  if (group != 3) return std::nullopt;
  if (cell.starts_with(mark)) {
    cell.remove_prefix(1);
    *out++ = '.';
    copy_digits();
  }
  if (!cell.empty() && cell[0] != 'e' && cell[0] != 'E') return std::nullopt;
  out = std::copy(cell.begin(), cell.end(), out);
  out = std::copy(scale.begin(), scale.end(), out);
  const auto value = ParseNumber({plain.data(), static_cast<std::size_t>(out - plain.data())});
  return value && negative ? std::optional(-*value) : value;
}

}  // namespace breakwatch::tables
