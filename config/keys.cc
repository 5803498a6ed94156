#include "config/keys.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "config/text.h"
#include "detectors/catalog/catalog.h"

namespace breakwatch {
namespace {

[[noreturn]] void Refuse(std::string_view expected, std::string_view word) {
  throw std::invalid_argument(fmt::format("must be {}, not {}", expected, Quoted(word)));
}

[[noreturn]] void RefuseName(const std::vector<std::string>& names, const std::string& word) {
  throw std::invalid_argument(fmt::format("must be one of {}, not {}; did you mean '{}'?",
                                          fmt::join(names, ", "), Quoted(word),
                                          Nearest(word, names)));
}

// Formats: each reads one word as a value and prints it back. `other` is a further word that the
// key accepts, for the error message.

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

struct Positive : Whole {
  static int Read(const std::string& word) {
    const int value = Whole::Read(word);
    if (value < 1) Refuse("at least 1", word);
    return value;
  }
};

struct Season {
  static int Read(const std::string& word, std::string_view /*other*/) {
    return word == "none" ? 0 : Whole::Read(word, "auto or none");
  }
  static std::string Print(int value) { return value == 0 ? "none" : Whole::Print(value); }
};

struct Duration {
  static double Read(const std::string& word, std::string_view other) {
    if (const std::optional<double> seconds = ParseDuration(word)) return *seconds;
    Refuse(fmt::format("a duration such as 30s, 10m, 2h or 90d, or {}", other), word);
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

bool IsHostAndPort(std::string_view address) {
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

const std::string& Single(const Written& written) {
  if (written.is_list) throw std::invalid_argument("must be a single value, not a list");
  return written.words.front();
}

// Key makers. `field` returns a reference to the setting within its target.

template <typename Target, typename Format, typename Field>
Key<Target> Plain(std::string path, Format /*format*/, Field field) {
  return {std::move(path),
          [=](const Written& written, Target& t) { field(t) = Format::Read(Single(written)); },
          [=](const Target& t) { return Format::Print(field(t)); }};
}

// `absent` is the word for an empty optional.
template <typename Target, typename Format, typename Field>
Key<Target> Optional(std::string path, std::string_view absent, Format /*format*/, Field field) {
  return {
      std::move(path),
      [=](const Written& written, Target& t) {
        field(t).reset();
        if (Single(written) != absent) field(t) = Format::Read(Single(written), absent);
      },
      [=](const Target& t) { return field(t) ? Format::Print(*field(t)) : std::string(absent); }};
}

template <typename Target, typename Format, typename Field>
Key<Target> List(std::string path, Format /*format*/, Field field) {
  return {std::move(path),
          [=](const Written& written, Target& t) {
            field(t).clear();
            if (!written.is_list && written.words.front() == "none") return;
            for (const std::string& word : written.words) field(t).push_back(Format::Read(word));
            if (std::set(written.words.begin(), written.words.end()).size() < field(t).size()) {
              throw std::invalid_argument("has an entry twice");
            }
          },
          [=](const Target& t) {
            std::vector<std::string> words;
            for (const auto& value : field(t)) words.push_back(Format::Print(value));
            return fmt::format("[{}]", fmt::join(words, ", "));
          }};
}

Key<SeriesSettings> BudgetKey() {
  return {"false_alarm_every",
          [](const Written& written, SeriesSettings& s) {
            s.monitor.false_alarm_seconds = ParseDuration(Single(written));
            s.monitor.false_alarm_every = s.monitor.false_alarm_seconds
                                              ? MonitorOptions().false_alarm_every
                                              : Number::Read(Single(written), "a duration (90d)");
          },
          [](const SeriesSettings& s) {
            const std::optional<double> seconds = s.monitor.false_alarm_seconds;
            return seconds ? FormatDuration(*seconds) : Number::Print(s.monitor.false_alarm_every);
          }};
}

}  // namespace

#define FIELD(member) ([](auto& target) -> auto& { return target.member; })

const std::vector<Key<Settings>>& DaemonKeys() {
  using S = Settings;
  static const std::vector<Key<S>> keys{
      Plain<S>("listen.ingest", Endpoint(), FIELD(ingest)),
      Plain<S>("listen.alerts", Endpoint(), FIELD(alerts)),
      Plain<S>("listen.control", Endpoint(), FIELD(control)),
      Optional<S>("listen.http", "none", Address(), FIELD(http)),
      Plain<S>("alerts.encoding", OneOf<Encoding>(), FIELD(encoding)),
      Optional<S>("state.dir", "none", Text(), FIELD(state_dir)),
      Plain<S>("limits.join_window", Positive(), FIELD(join_window)),
  };
  return keys;
}

const std::vector<Key<SeriesSettings>>& SeriesKeys() {
  using S = SeriesSettings;
  static const std::vector<Key<S>> keys{
      BudgetKey(),
      Plain<S>("warmup", Whole(), FIELD(monitor.warmup)),
      Plain<S>("history", Whole(), FIELD(monitor.history)),
      Plain<S>("transform", OneOf<Transform>(), FIELD(monitor.transform)),
      Optional<S>("model", "auto", OneOf<Form>(), FIELD(monitor.model)),
      Optional<S>("lags", "auto", Whole(), FIELD(monitor.lags)),
      Optional<S>("season", "auto", Season(), FIELD(monitor.season)),
      List<S>("regressors", Text(), FIELD(regressors)),
      Plain<S>("min_change", Number(), FIELD(monitor.min_change)),
      Plain<S>("confirm", Whole(), FIELD(monitor.confirm)),
      List<S>("mute", Span(), FIELD(mute)),
      Optional<S>("stale_after", "none", Duration(), FIELD(stale_after)),
      Plain<S>("classification.level", Percent(), FIELD(classifier.level)),
      List<S>("classification.tests", TestName(), FIELD(classifier.tests)),
      List<S>("detectors", OneOf<Detector>(), FIELD(monitor.detectors.enabled)),
      Plain<S>("page.shift", Number(), FIELD(monitor.detectors.page_shift)),
      Optional<S>("page.threshold", "auto", Number(), FIELD(monitor.detectors.page_threshold)),
      Plain<S>("shiryaev_roberts.shift", Number(), FIELD(monitor.detectors.shiryaev_roberts_shift)),
      Optional<S>("shiryaev_roberts.threshold", "auto", Number(),
                  FIELD(monitor.detectors.shiryaev_roberts_threshold)),
      Plain<S>("mosum.window", Whole(), FIELD(monitor.detectors.mosum_window)),
      Optional<S>("mosum.threshold", "auto", Number(), FIELD(monitor.detectors.mosum_threshold)),
      Plain<S>("cusum.span", Whole(), FIELD(monitor.detectors.cusum_span)),
      Optional<S>("cusum.threshold", "auto", Number(), FIELD(monitor.detectors.cusum_threshold)),
      Plain<S>("variance.ratio", Number(), FIELD(monitor.detectors.variance_ratio)),
      Optional<S>("variance.threshold", "auto", Number(),
                  FIELD(monitor.detectors.variance_threshold)),
      Plain<S>("ols_cusum.level", Number(), FIELD(monitor.detectors.ols_cusum_level)),
      Plain<S>("ols_mosum.level", Number(), FIELD(monitor.detectors.ols_mosum_level)),
      Plain<S>("ols_mosum.window", Number(), FIELD(monitor.detectors.ols_mosum_window)),
  };
  return keys;
}

std::string YamlString(const std::string& text) {
  const auto plain = [](char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 ||
           std::string_view("_./-:").find(c) != std::string_view::npos;
  };
  if (!text.empty() && std::all_of(text.begin(), text.end(), plain) && !text.ends_with(':') &&
      !text.starts_with('-') && Lower(text) != "null") {
    return text;
  }
  std::string quoted = "\"";
  for (const char c : text) (quoted += c == '"' || c == '\\' ? "\\" : "") += c;
  return quoted + '"';
}

}  // namespace breakwatch
