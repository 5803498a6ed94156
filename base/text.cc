#include "base/text.h"

#include <fmt/format.h>
#include <fnmatch.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <numeric>

namespace breakwatch {
namespace {

struct DurationUnit {
  std::string_view suffix;
  double seconds;
};
constexpr std::array<DurationUnit, 7> kDurationUnits{{{"y", 365.25 * 86400},
                                                      {"w", 7 * 86400},
                                                      {"d", 86400},
                                                      {"h", 3600},
                                                      {"m", 60},
                                                      {"s", 1},
                                                      {"ms", 1e-3}}};

// The length in bytes of the printable character that `text` starts with, or 0.
std::size_t PrintableLength(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return lead >= 0x20 && lead != 0x7f ? 1 : 0;
  const std::size_t length = lead < 0xc2 ? 0 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  if (length == 0 || lead > 0xf4 || text.size() < length) return 0;
  std::uint32_t code = lead & (0x7fU >> length);
  for (std::size_t i = 1; i < length; ++i) {
    const auto next = static_cast<unsigned char>(text[i]);
    if ((next & 0xc0U) != 0x80) return 0;
    code = code << 6U | (next & 0x3fU);
  }
  // The least two-byte code is past the C1 controls, which terminals obey too.
  constexpr std::array<std::uint32_t, 5> kLeast{0, 0, 0xa0, 0x800, 0x10000};
  const bool surrogate = code >= 0xd800 && code <= 0xdfff;
  // Separators of lines, and controls that reorder the text around them.
  const bool layout = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
  return code >= kLeast[length] && code <= 0x10ffff && !surrogate && !layout ? length : 0;
}

std::size_t EditDistance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t replace = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replace, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

std::string_view Trim(std::string_view text) {
  constexpr std::string_view kSpace = " \t\r\n";
  const std::size_t first = text.find_first_not_of(kSpace);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(kSpace) - first + 1);
}

std::string Lower(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter += 'a' - 'A';
  }
  return lower;
}

std::optional<double> ParseNumber(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

bool IsPrintable(std::string_view text) {
  while (!text.empty()) {
    const std::size_t length = PrintableLength(text);
    if (length == 0) return false;
    text.remove_prefix(length);
  }
  return true;
}

namespace {

// Moves one character from `text` to `out`.
void MoveEscaped(std::string_view& text, std::string& out) {
  const std::size_t length = PrintableLength(text);
  out += length > 0 ? std::string(text.substr(0, length))
                    : fmt::format("\\x{:02x}", static_cast<unsigned char>(text[0]));
  text.remove_prefix(std::max<std::size_t>(length, 1));
}

}  // namespace

std::string Escaped(std::string_view text) {
  std::string escaped;
  while (!text.empty()) MoveEscaped(text, escaped);
  return escaped;
}

std::string Quoted(std::string_view text) {
  constexpr std::size_t kLongest = 80;
  std::string quoted = "'";
  while (!text.empty() && quoted.size() <= kLongest) MoveEscaped(text, quoted);
  return quoted + (text.empty() ? "'" : "...'");
}

std::string Nearest(std::string_view word, const std::vector<std::string>& candidates) {
  constexpr std::size_t kLongestCompared = 100;
  const std::string typed = Lower(word.substr(0, kLongestCompared));
  const auto distance = [&](const std::string& candidate) {
    const std::string name = Lower(candidate);
    // An abbreviation is nearer than its missing letters suggest.
    const bool part = typed.size() >= 3 && name.find(typed) != std::string::npos;
    return std::min(EditDistance(typed, name), part ? 2 : std::string::npos);
  };
  return *std::min_element(candidates.begin(), candidates.end(),
                           [&](const auto& a, const auto& b) { return distance(a) < distance(b); });
}

bool MatchesGlob(const std::string& pattern, const std::string& name) {
  return pattern == name || fnmatch(pattern.c_str(), name.c_str(), 0) == 0;
}

std::optional<double> ParseDuration(std::string_view text) {
  for (const auto& [suffix, seconds] : kDurationUnits) {
    if (!text.ends_with(suffix)) continue;
    const auto count = ParseNumber(Trim(text.substr(0, text.size() - suffix.size())));
    if (count && *count > 0 && std::isfinite(*count * seconds)) return *count * seconds;
  }
  return std::nullopt;
}

std::string FormatDuration(double seconds) {
  for (const DurationUnit& unit : kDurationUnits) {
    const double count = seconds / unit.seconds;
    if (count == std::floor(count)) return fmt::format("{}{}", count, unit.suffix);
  }
  return fmt::format("{}s", seconds);
}

}  // namespace breakwatch
