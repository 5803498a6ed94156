#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/labels.h"

namespace breakwatch {

// Chooses series by their names. It is cheap to copy, and any thread may use it.
class Selector {
 public:
  Selector() = default;  // Matches nothing.

  // Prometheus' syntax: metric{job="shop", code=~"5.."}. Throws std::invalid_argument with a phrase
  // that can follow the name of a key or a flag, and that gives the column and the cause.
  static Selector Parse(std::string text);
  // A shell pattern for the whole name.
  static Selector Glob(std::string text);
  // A glob that matches the name alone.
  static Selector Exact(std::string_view name);
  // For the lists that take both. Text with quoted values in braces, and no wildcard outside the
  // quotes, is a selector, and still matches what it would as a glob. Throws as Parse does.
  static Selector GlobOrParse(std::string text);

  // `added` are labels beside those in the name, and win over them.
  bool Matches(std::string_view series, const Labels& added = {}) const;

  // The same, but a glob may also match the metric's name alone.
  bool MatchesMetricOr(std::string_view series) const {
    return (is_glob() && Matches(MetricIn(series))) || Matches(series);
  }

  const std::string& text() const { return text_; }
  bool empty() const { return text_.empty(); }
  bool is_glob() const { return matchers_ == nullptr; }

  bool operator==(const Selector& other) const {
    return text_ == other.text_ && globs_ == other.globs_;
  }

 private:
  struct Matcher;
  class Parser;
  friend std::optional<std::string> CanonicalName(const std::string& text);

  std::string text_;
  bool globs_ = false;
  std::shared_ptr<const std::vector<Matcher>> matchers_;
};

bool AnyMatches(const std::vector<Selector>& selectors, std::string_view series,
                const Labels& added = {});

// The name that remote write gives to the series that Prometheus prints as `text`, if it is one.
std::optional<std::string> CanonicalName(const std::string& text);

}  // namespace breakwatch
