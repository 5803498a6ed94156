#include "config/formula.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <map>
#include <stdexcept>

#include "base/text.h"
#include "detectors/monitor/transform.h"

namespace breakwatch {
namespace {

constexpr int kDeepest = 64;
constexpr int kLongestLag = 100000;

const std::map<std::string, double (*)(double), std::less<>> kFunctions{
    {"abs", [](double x) { return std::abs(x); }},
    {"exp", [](double x) { return std::exp(x); }},
    {"log", [](double x) { return std::log(x); }},
    {"sqrt", [](double x) { return std::sqrt(x); }},
};

bool InName(char c) {
  const auto byte = static_cast<unsigned char>(c);
  return std::isalnum(byte) != 0 || byte >= 0x80 || c == '_' || c == '.' || c == ':';
}

}  // namespace

// By recursive descent, with a method for each level of precedence.
class Formula::Parser {
 public:
  explicit Parser(Formula& formula) : formula_(formula), text_(formula.text_) {}

  void Parse() {
    Sum();
    if (Next() != '\0' || at_ < text_.size())
      Fail(Next() == ')' ? "has a ')' that closes nothing" : "needs one of + - * / ^");
    if (formula_.terms_.empty()) throw std::invalid_argument("must name a series");
  }

 private:
  [[noreturn]] void Fail(std::string_view what) const {
    throw std::invalid_argument(fmt::format("{} {}", what, formula_.At(at_)));
  }
  char Next() {
    at_ = std::min(text_.find_first_not_of(' ', at_), text_.size());
    return at_ < text_.size() ? text_[at_] : '\0';
  }
  bool Take(std::string_view word) {
    Next();
    if (!text_.substr(at_).starts_with(word)) return false;
    at_ += word.size();
    return true;
  }
  void Close() {
    if (!Take(")")) Fail("needs a ')'");
  }
  void Then(void (Parser::*operand)(), double (*binary)(double, double)) {
    (this->*operand)();
    formula_.steps_.push_back({.binary = binary});
  }

  void Sum() {
    for (Product();;) {
      if (Take("+")) {
        Then(&Parser::Product, [](double a, double b) { return a + b; });
      } else if (Take("-")) {
        Then(&Parser::Product, [](double a, double b) { return a - b; });
      } else {
        return;
      }
    }
  }

  void Product() {
    for (Power();;) {
      if (Take("*")) {
        Then(&Parser::Power, [](double a, double b) { return a * b; });
      } else if (Take("/")) {
        Then(&Parser::Power, [](double a, double b) { return a / b; });
      } else {
        return;
      }
    }
  }

  // As in print, -a^2 is -(a^2), and a^b^c is a^(b^c).
  void Power() {
    if (++depth_ > kDeepest) Fail("is nested too deeply");
    if (Take("-")) {
      Power();
      formula_.steps_.push_back({.unary = [](double x) { return -x; }});
    } else if (Take("+")) {
      Power();
    } else {
      Operand();
      if (Take("^") || Take("**"))
        Then(&Parser::Power, [](double a, double b) { return std::pow(a, b); });
    }
    --depth_;
  }

  void Operand() {
    const char first = Next();
    const std::size_t start = at_;
    if (Take("(")) {
      Sum();
      return Close();
    }
    if (first == '"' || first == '\'' || first == '`') {
      const std::size_t end = text_.find(first, start + 1);
      if (end == std::string_view::npos) Fail("has a quote that is not closed");
      at_ = end + 1;
      return Series(text_.substr(start + 1, end - start - 1), start);
    }
    if (std::isdigit(static_cast<unsigned char>(first)) != 0 || first == '.') return Number();
    while (at_ < text_.size() && InName(text_[at_])) ++at_;
    const std::string_view name = text_.substr(start, at_ - start);
    if (name.empty()) Fail("needs a series, a number or a '('");
    if (name == "lag" && Take("(")) return Lagged();
    if (const auto known = kFunctions.find(name); known != kFunctions.end() && Take("(")) {
      Sum();
      Close();
      return formula_.steps_.push_back({.unary = known->second});
    }
    Series(name, start);
  }

  void Number() {
    double number = 0;
    const auto [end, error] = std::from_chars(&text_[at_], text_.data() + text_.size(), number);
    const auto after = static_cast<std::size_t>(end - text_.data());
    if (error != std::errc() || (after < text_.size() && InName(text_[after])))
      Fail("needs a number, or quotes around a name that starts like one,");
    at_ = after;
    formula_.steps_.push_back({.number = number});
  }

  void Series(std::string_view name, std::size_t start) {
    const bool lagged = Take("(");
    if (name.empty() || !IsPrintable(name) || (lagged && !Take("-"))) {
      at_ = start;
      Fail(lagged ? fmt::format("knows log, exp, abs, sqrt, lag and x(-1), but no function {}",
                                Quoted(name))
                  : "needs a printable name");
    }
    formula_.terms_.push_back({std::string(name), lagged ? Periods() : 0, start});
    formula_.steps_.emplace_back();
    if (lagged) Close();
  }

  // The lag of an expression is that of each series in it.
  void Lagged() {
    std::vector<Term>& terms = formula_.terms_;
    const std::size_t first = terms.size();
    Sum();
    const int periods = Take(",") ? Periods() : 1;
    Close();
    for (std::size_t i = first; i < terms.size(); ++i) terms[i].lag += periods;
  }

  int Periods() {
    Next();
    int periods = -1;
    const char* end = std::from_chars(text_.data() + at_, text_.data() + text_.size(), periods).ptr;
    if (periods < 0 || periods > kLongestLag)
      Fail(fmt::format("needs a lag from 0 to {}", kLongestLag));
    at_ = static_cast<std::size_t>(end - text_.data());
    return periods;
  }

  Formula& formula_;
  std::string_view text_;
  std::size_t at_ = 0;
  int depth_ = 0;
};

Formula::Formula(std::string text) : text_(std::move(text)) {
  std::ranges::replace_if(
      text_, [](char c) { return c == '\t' || c == '\r' || c == '\n'; }, ' ');
  Parser(*this).Parse();
}

std::optional<double> Formula::Evaluate(
    const std::function<std::optional<double>(std::size_t)>& value) const {
  std::vector<double> stack;
  std::size_t term = 0;
  for (const Step& step : steps_) {
    if (step.unary != nullptr) {
      stack.back() = step.unary(stack.back());
    } else if (step.binary != nullptr) {
      const double right = stack.back();
      stack.pop_back();
      stack.back() = step.binary(stack.back(), right);
    } else if (const std::optional<double> pushed = step.number ? step.number : value(term++)) {
      stack.push_back(*pushed);
    } else {
      return std::nullopt;
    }
  }
  return RefusalOf(stack.back(), Transform::kNone) ? std::nullopt : std::optional(stack.back());
}

std::size_t Formula::Leader() const {
  return static_cast<std::size_t>(std::ranges::min_element(terms_, {}, &Term::lag) -
                                  terms_.begin());
}

std::string Formula::At(std::size_t place) const {
  if (place >= text_.size()) return fmt::format("at the end of '{}'", Escaped(text_));
  const auto starts_character = [](char c) { return (c & 0xC0) != 0x80; };
  return fmt::format("at character {} of '{}'",
                     1 + std::ranges::count_if(text_.substr(0, place), starts_character),
                     Escaped(text_));
}

}  // namespace breakwatch
