#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// Small things that every reader of what people type needs.

namespace breakwatch {

std::string_view Trim(std::string_view text);
std::string Lower(std::string_view text);

// A decimal number and nothing else. Accepts "inf" and "nan".
std::optional<double> ParseNumber(std::string_view text);

// Whether `text` is valid UTF-8 without control characters.
bool IsPrintable(std::string_view text);

// With each byte that is not printable as \xNN.
std::string Escaped(std::string_view text);

// In quotes, shortened, and with anything unprintable escaped: safe in a log line or a terminal.
std::string Quoted(std::string_view text);

// The candidate with the least edit distance from `word`. There must be one.
std::string Nearest(std::string_view word, const std::vector<std::string>& candidates);

// Shell patterns: *, ? and [...].
bool MatchesGlob(const std::string& pattern, const std::string& name);

// "90d", "1.5h" or "500ms" in seconds. The units are ms, s, m, h, d, w and y.
std::optional<double> ParseDuration(std::string_view text);
std::string FormatDuration(double seconds);

}  // namespace breakwatch
