#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace breakwatch {

// Arithmetic on series, such as `100 * log(gdp / lag(gdp, 4))`. docs/configuration.md has the form.
class Formula {
 public:
  // One mention of a series.
  struct Term {
    std::string series;
    int lag = 0;
    std::size_t place = 0;  // In the text.

    bool operator==(const Term&) const = default;
  };

  Formula() = default;
  // Throws std::invalid_argument, with a phrase that points at the fault.
  explicit Formula(std::string text);

  // `value` gives that of each term, by its number. Nothing if one is missing, or if the result is
  // no number, as after a division by zero.
  std::optional<double> Evaluate(
      const std::function<std::optional<double>(std::size_t)>& value) const;

  // The number of the term whose times the result takes: the first of those with the least lag.
  std::size_t Leader() const;

  // "at character 8 of 'GS10 - TB3'".
  std::string At(std::size_t place) const;

  const std::string& text() const { return text_; }
  const std::vector<Term>& terms() const { return terms_; }

  bool operator==(const Formula& other) const { return text_ == other.text_; }

 private:
  class Parser;

  // In postfix order. One that has no function pushes its number, or else the next term.
  struct Step {
    double (*unary)(double) = nullptr;
    double (*binary)(double, double) = nullptr;
    std::optional<double> number;
  };

  std::string text_;
  std::vector<Term> terms_;
  std::vector<Step> steps_;
};

}  // namespace breakwatch
