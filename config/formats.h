#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/text.h"
#include "base/time_zones.h"
#include "config/keys.h"
#include "detectors/catalog/catalog.h"

// The forms that a setting's value can take. Each reads one word as a value and prints it back.
// `other` is a further word that the key accepts, for the error message.

namespace breakwatch::formats {

[[noreturn]] inline void Refuse(std::string_view expected, std::string_view word) {
  throw std::invalid_argument(fmt::format("must be {}, not {}", expected, Quoted(word)));
}

[[noreturn]] inline void RefuseName(const std::vector<std::string>& names,
                                    const std::string& word) {
  throw std::invalid_argument(fmt::format("must be one of {}, not {}; did you mean '{}'?",
                                          fmt::join(names, ", "), Quoted(word),
                                          Nearest(word, names)));
}

struct Number {
  static double Read(const std::string& word, std::string_view other = {}) {
    const std::optional<double> value = ParseNumber(word);
    if (value && std::isfinite(*value)) return *value;
    Refuse(other.empty() ? "a number" : fmt::format("a number or {}", other), word);
  }
  static std::string Print(double value) { return fmt::format("{}", value); }
};

struct Whole {
  static int Read(const std::string& word, std::string_view other = {}) {
    constexpr double kLargest = 2e9;
    const std::optional<double> value = ParseNumber(word);
    if (value && *value == std::floor(*value) && std::abs(*value) <= kLargest) {
      return static_cast<int>(*value);
    }
    Refuse(other.empty() ? "a whole number" : fmt::format("a whole number or {}", other), word);
  }
  static std::string Print(int value) { return std::to_string(value); }
};

template <int kLeast, int kMost = 2000000000>
struct Between : Whole {
  static int Read(const std::string& word, std::string_view other = {}) {
    const int value = Whole::Read(word, other);
    if (value < kLeast) Refuse(fmt::format("at least {}", kLeast), word);
    if (value > kMost) Refuse(fmt::format("at most {}", kMost), word);
    return value;
  }
};
using Positive = Between<1>;

inline constexpr int kKiB = 1 << 10;
inline constexpr int kMiB = 1 << 20;

template <int kLeast, int kMost>
struct Size {
  static int Read(const std::string& word) {
    const int unit = word.ends_with("MiB") ? kMiB : word.ends_with("KiB") ? kKiB : 1;
    const std::string count = word.substr(0, word.size() - (unit == 1 ? 0 : 3));
    const double bytes = ParseNumber(Trim(count)).value_or(0) * unit;
    if (bytes >= kLeast && bytes <= kMost) return static_cast<int>(bytes);
    Refuse(fmt::format("a size from {} to {}", Print(kLeast), Print(kMost)), word);
  }
  static std::string Print(int bytes) {
    if (bytes % kKiB != 0) return Whole::Print(bytes);
    return bytes % kMiB == 0 ? fmt::format("{}MiB", bytes / kMiB)
                             : fmt::format("{}KiB", bytes / kKiB);
  }
};

struct Switch {
  static bool Read(const std::string& word) {
    const std::string lower = Lower(word);
    if (lower == "true" || lower == "yes" || lower == "on") return true;
    if (lower == "false" || lower == "no" || lower == "off") return false;
    Refuse("true or false", word);
  }
  static std::string Print(bool value) { return value ? "true" : "false"; }
};

struct Season {
  static int Read(const std::string& word, std::string_view /*other*/) {
    return word == "none" ? 0 : Whole::Read(word, "auto or none");
  }
  static std::string Print(int value) { return value == 0 ? "none" : Whole::Print(value); }
};

struct Confirm {
  static int Read(const std::string& word, std::string_view /*other*/) {
    return word == "auto" ? 0 : Between<2, kLongestConfirm>::Read(word, "a duration (10m) or auto");
  }
  static std::string Print(int value) { return value == 0 ? "auto" : Whole::Print(value); }
};

struct Zone {
  static TimeZone Read(const std::string& word) {
    if (std::optional<TimeZone> zone = FindTimeZone(word)) return *std::move(zone);
    Refuse("a time zone that tzdata knows, such as UTC or Europe/Berlin", word);
  }
  static std::string Print(const TimeZone& zone) { return YamlString(zone.name); }
};

struct Duration {
  static double Read(const std::string& word, std::string_view other = {}) {
    if (const std::optional<double> seconds = ParseDuration(word)) return *seconds;
    Refuse(fmt::format("a duration such as 30s, 10m, 2h or 90d{}{}", other.empty() ? "" : ", or ",
                       other),
           word);
  }
  static std::string Print(double seconds) { return FormatDuration(seconds); }
};

struct Text {
  static std::string Read(const std::string& word, std::string_view /*other*/ = {}) {
    if (word.empty() || !IsPrintable(word)) Refuse("printable text", word);
    return word;
  }
  static std::string Print(const std::string& text) { return YamlString(text); }
};

struct GlobOrSelector {
  static Selector Read(const std::string& word) { return Selector::GlobOrParse(Text::Read(word)); }
  static std::string Print(const Selector& selector) { return YamlString(selector.text()); }
};

struct StrictSelector : GlobOrSelector {
  static Selector Read(const std::string& word) { return Selector::Parse(word); }
};

// No name from Prometheus has braces without quotes, so that can only be a mistake.
struct MetricPattern : GlobOrSelector {
  static Selector Read(const std::string& word) {
    if (word.find('{') != std::string::npos && word.find_first_of("*?[") == std::string::npos)
      Selector::Parse(word);
    return GlobOrSelector::Read(word);
  }
};

inline bool IsHostAndPort(std::string_view address) {
  constexpr double kLastPort = 65535;
  const std::size_t colon = address.rfind(':');
  if (colon == std::string_view::npos || colon == 0) return false;
  const std::string_view port = address.substr(colon + 1);
  const bool digits = port.find_first_not_of("0123456789") == std::string_view::npos;
  return port == "*" || (digits && ParseNumber(port).value_or(kLastPort + 1) <= kLastPort);
}

struct Endpoint : Text {
  static std::string Read(const std::string& word) {
    const std::string_view address =
        std::string_view(word).substr(std::min<size_t>(6, word.size()));
    if ((word.starts_with("tcp://") && IsHostAndPort(address)) ||
        (word.starts_with("ipc://") && !address.empty())) {
      return Text::Read(word);
    }
    Refuse("an endpoint such as tcp://127.0.0.1:7310 or ipc:///run/breakwatch.sock", word);
  }
};

struct Address : Text {
  static std::string Read(const std::string& word, std::string_view other) {
    if (IsHostAndPort(word) && word.find('/') == std::string::npos) return Text::Read(word);
    Refuse(fmt::format("an address such as 127.0.0.1:7313, or {}", other), word);
  }
};

// Its error does not quote the word, which may hold a secret.
template <bool kPathIsPublic>
struct Url {
  static std::string Read(const std::string& word, std::string_view /*other*/ = {}) {
    const bool web = word.starts_with("http://") || word.starts_with("https://");
    if (web && !word.ends_with("://") && IsPrintable(word) && word.find(' ') == std::string::npos)
      return word;
    throw std::invalid_argument("must be a URL that starts with http:// or https://");
  }
  static std::string Print(const std::string& url) {
    return url.empty() ? "" : YamlString(WithoutSecrets(url, kPathIsPublic));
  }
};

// It may take several lines.
struct PromQl {
  static std::string Read(const std::string& word, std::string_view /*other*/) {
    std::string line = word;
    std::ranges::replace_if(
        line, [](char c) { return c == '\n' || c == '\t'; }, ' ');
    Text::Read(std::string(Trim(line)));
    return std::string(Trim(word));
  }
  static std::string Print(const std::string& query) {
    std::string yaml;
    for (const char c : YamlString(query)) yaml += c == '\n' ? "\\n" : std::string(1, c);
    return yaml;
  }
};

struct NatsUrl : Url<true> {
  static std::string Read(const std::string& word) {
    if ((word.starts_with("nats://") || word.starts_with("tls://")) && IsPrintable(word))
      return word;
    throw std::invalid_argument("must be URLs such as nats://127.0.0.1:4222 or tls://host:4222");
  }
};

struct Word : Text {
  static std::string Read(const std::string& word) {
    const auto plain = [](unsigned char c) { return std::isalnum(c) != 0 || c == '-'; };
    if (word.empty() || !std::ranges::all_of(word, plain))
      Refuse("letters, digits and hyphens", word);
    return word;
  }
};

struct LabelName : Text {
  static std::string Read(const std::string& word) {
    const auto plain = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '.'; };
    if (word.empty() || word.starts_with("__") || !std::ranges::all_of(word, plain))
      Refuse("names of letters, digits, dots and underscores that do not start with __", word);
    return word;
  }
};

// Unlike a receiver's URL it is no secret, and is printed whole.
struct Link : Text {
  static std::string Read(const std::string& word, std::string_view /*other*/) {
    return Url<true>::Read(word);
  }
};

struct EventKind : Text {
  static std::string Read(const std::string& word) {
    if (std::ranges::count(kEventKinds, word) == 0)
      RefuseName({kEventKinds.begin(), kEventKinds.end()}, word);
    return word;
  }
};

struct Span {
  static Period Read(const std::string& word) {
    if (const std::optional<Period> period = ParsePeriod(word)) return *period;
    Refuse("periods such as 2020-03..2020-06, each ending no earlier than it starts", word);
  }
  static std::string Print(const Period& period) { return YamlString(FormatPeriod(period)); }
};

template <typename Enum>
struct OneOf {
  static Enum Read(const std::string& word, std::string_view other = {}) {
    if (const std::optional<Enum> value = FromName<Enum>(word)) return *value;
    std::vector<std::string> names;
    if (!other.empty()) names.emplace_back(other);
    for (const std::string_view name : NamesOf(Enum{})) names.emplace_back(name);
    RefuseName(names, word);
  }
  static std::string Print(Enum value) { return std::string(Name(value)); }
};

struct Percent : OneOf<Level> {
  static Level Read(const std::string& word) {
    for (const Level level : kLevels) {
      if (word == Name(level) || ParseNumber(word) == Probability(level)) return level;
    }
    Refuse("1%, 5% or 10%", word);
  }
};

struct TestName : Text {
  static std::string Read(const std::string& word) {
    if (FindTest(word) != nullptr) return word;
    throw std::invalid_argument(fmt::format("has no test {}; did you mean '{}'?", Quoted(word),
                                            Nearest(word, TestNames())));
  }
};

}  // namespace breakwatch::formats
