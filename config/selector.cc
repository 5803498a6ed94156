#include "config/selector.h"

#include <fmt/format.h>
#include <re2/re2.h>

#include <algorithm>
#include <stdexcept>

#include "base/text.h"

namespace breakwatch {
namespace {

constexpr std::string_view kMetricLabel = "__name__";
constexpr std::string_view kQuotes = "\"'`";

bool IsIn(std::string_view set, char c) { return set.find(c) != std::string_view::npos; }

bool HasWildcardOutsideQuotes(std::string_view text) {
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (IsIn("*?[", text[at])) return true;
    if (!IsIn(kQuotes, text[at])) continue;
    std::size_t end = at + 1;
    while (end < text.size() && text[end] != text[at]) end += text[end] == '\\' ? 2 : 1;
    if (end < text.size()) at = end;
  }
  return false;
}

}  // namespace

struct Selector::Matcher {
  std::string label;
  std::string value;
  bool negated = false;
  std::unique_ptr<const RE2> expression;

  bool Accepts(std::string_view text) const {
    return negated !=
           (expression ? RE2::FullMatch({text.data(), text.size()}, *expression) : text == value);
  }
};

class Selector::Parser {
 public:
  explicit Parser(std::string_view text) : text_(text) {}

  std::vector<Matcher> Read() {
    constexpr std::size_t kLongest = 8192;
    constexpr std::size_t kMostMatchers = 100;
    if (text_.size() > kLongest || !IsPrintable(text_))
      Fail(fmt::format("it must be printable text of at most {} bytes", kLongest));
    std::vector<Matcher> matchers;
    if (std::string metric = Word(); !metric.empty())
      matchers.push_back({std::string(kMetricLabel), std::move(metric)});
    const bool braces = Take("{");
    while (braces && !Take("}")) {
      if (matchers.size() == kMostMatchers) Fail("it has too many labels");
      matchers.push_back(ReadMatcher());
      if (!Take(",") && Next() != '}') Fail("expected a comma or }");
    }
    if (Next() != '\0') {
      Fail(IsIn("*?", Next()) ? R"(a selector has no wildcards; write {__name__=~"http_.*"})"
           : braces           ? "nothing may follow the }"
                              : "expected { or the end; functions and ranges are not taken");
    }
    if (matchers.empty()) Fail("it needs a metric's name or a label");
    return matchers;
  }

 private:
  [[noreturn]] void Fail(std::string_view cause) const {
    throw std::invalid_argument(
        fmt::format("has a bad selector {}: at column {}, {}", Quoted(text_), at_ + 1, cause));
  }

  // After any spaces; 0 at the end.
  char Next() {
    at_ = std::min(text_.find_first_not_of(' ', at_), text_.size());
    return at_ < text_.size() ? text_[at_] : '\0';
  }

  bool Take(std::string_view token) {
    Next();
    const bool found = text_.substr(at_).starts_with(token);
    if (found) at_ += token.size();
    return found;
  }

  // Wider than in Prometheus, since other producers' names have dots and hyphens.
  std::string Word() {
    Next();
    const std::size_t start = at_;
    at_ = std::min(text_.find_first_of(" {}()[]=!~,*?\"'`", at_), text_.size());
    return std::string(text_.substr(start, at_ - start));
  }

  std::string String() {
    constexpr std::string_view kLetters = "\"'\\ntr";
    constexpr std::string_view kMeanings = "\"'\\\n\t\r";
    const char quote = Next();
    if (!IsIn(kQuotes, quote)) Fail("expected a value in quotes");
    const std::size_t start = at_;
    std::string value;
    for (++at_; at_ + 1 < text_.size() && text_[at_] != quote; ++at_) {
      // A name holds an unprintable byte as \xNN, so that stays as it is.
      if (text_[at_] != '\\' || quote == '`' || text_[at_ + 1] == 'x') {
        value += text_[at_];
      } else if (IsIn(kLetters, text_[at_ + 1])) {
        value += kMeanings[kLetters.find(text_[++at_])];
      } else {
        Fail("this backslash must be doubled, or the value put in `backticks`");
      }
    }
    if (at_ < text_.size() && text_[at_++] == quote) return value;
    at_ = start;
    Fail("this quote is never closed");
  }

  Matcher ReadMatcher() {
    const bool quoted = IsIn(kQuotes, Next());
    Matcher matcher{quoted ? String() : Word()};
    if (matcher.label.empty()) Fail("expected a label's name or }");
    if (quoted && IsIn(",}", Next())) return {std::string(kMetricLabel), matcher.label};
    matcher.negated = Next() == '!';
    const bool regular = Take("=~") || Take("!~");
    if (!regular && !Take("=") && !Take("!=")) Fail("expected =, !=, =~ or !~");
    Next();
    const std::size_t start = at_;
    matcher.value = String();
    if (!regular) return matcher;
    RE2::Options options(RE2::Quiet);
    options.set_dot_nl(true);
    options.set_max_mem(1 << 20);
    matcher.expression = std::make_unique<const RE2>(matcher.value, options);
    if (matcher.expression->ok()) return matcher;
    at_ = start;
    Fail("the regular expression is wrong: " + Escaped(matcher.expression->error()));
  }

  std::string_view text_;
  std::size_t at_ = 0;
};

Selector Selector::Parse(std::string text) {
  Selector selector;
  selector.matchers_ = std::make_shared<const std::vector<Matcher>>(Parser(text).Read());
  selector.text_ = std::move(text);
  return selector;
}

Selector Selector::Exact(std::string_view name) {
  std::string pattern;
  for (const char c : name)
    pattern += c == '*' || c == '?' || c == '[' ? fmt::format("[{}]", c) : std::string(1, c);
  return Glob(std::move(pattern));
}

Selector Selector::Glob(std::string text) {
  Selector selector;
  selector.text_ = std::move(text);
  selector.globs_ = true;
  return selector;
}

Selector Selector::GlobOrParse(std::string text) {
  if (text.find_first_of(kQuotes, text.find('{')) == std::string::npos ||
      HasWildcardOutsideQuotes(text))
    return Glob(std::move(text));
  Selector selector = Parse(std::move(text));
  selector.globs_ = true;
  return selector;
}

bool Selector::Matches(std::string_view series, const Labels& added) const {
  if (globs_ && MatchesGlob(text_, std::string(series))) return true;
  if (matchers_ == nullptr) return false;
  std::optional<Labels> own;  // Most series are ruled out by their metric alone.
  return std::ranges::all_of(*matchers_, [&](const Matcher& matcher) {
    if (matcher.label == kMetricLabel) return matcher.Accepts(MetricIn(series));
    if (added.contains(matcher.label)) return matcher.Accepts(added.at(matcher.label));
    if (!own) own = LabelsIn(series);
    return matcher.Accepts((*own)[matcher.label]);
  });
}

bool AnyMatches(const std::vector<Selector>& selectors, std::string_view series,
                const Labels& added) {
  return std::ranges::any_of(selectors,
                             [&](const Selector& one) { return one.Matches(series, added); });
}

std::optional<std::string> CanonicalName(const std::string& text) try {
  const Selector selector = Selector::Parse(text);
  std::string_view metric;
  LabelViews labels;
  for (const Selector::Matcher& matcher : *selector.matchers_) {
    if (matcher.negated || matcher.expression) return std::nullopt;
    if (matcher.label == kMetricLabel) {
      metric = matcher.value;
    } else if (!matcher.value.empty()) {
      labels.emplace_back(matcher.label, matcher.value);
    }
  }
  std::sort(labels.begin(), labels.end());
  return NameWithLabels(metric, labels);
} catch (const std::invalid_argument&) {
  return std::nullopt;
}

}  // namespace breakwatch
