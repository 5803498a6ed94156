#pragma once

#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "detectors/unit_root/adf.h"

namespace breakwatch {

// The data and flags for a test from the catalog.
struct TestInput {
  std::vector<double> y;
  Columns x;                        // Further series, as long as `y`.
  std::vector<std::string> names;   // Of `y` and then `x`; optional.
  std::vector<std::size_t> breaks;  // Ascending positions.
  std::vector<std::pair<std::size_t, std::size_t>> omit;
  std::optional<double> per_year;                         // Observations, if the calendar tells.
  std::map<std::string, std::string, std::less<>> flags;  // The rest, as typed, without dashes.

  // These throw std::invalid_argument, naming the flag and what it takes.
  std::optional<double> Number(std::string_view flag) const;
  std::optional<int> Count(std::string_view flag) const;
  LagChoice Lags() const;
  std::optional<std::size_t> OneBreak() const;
  template <typename Enum>
  std::optional<Enum> Choice(std::string_view flag) const {
    const auto found = flags.find(flag);
    if (found == flags.end()) return std::nullopt;
    if (const std::optional<Enum> value = FromName<Enum>(found->second)) return value;
    std::string choices;
    for (const std::string_view name : NamesOf(Enum{})) (choices += ", ") += name;
    throw std::invalid_argument("--" + found->first + " takes one of " + choices.substr(2) +
                                "; not '" + found->second + "'");
  }
  template <typename Enum>
  Enum Choose(std::string_view flag, Enum fallback) const {
    return Choice<Enum>(flag).value_or(fallback);
  }

  Trend TrendOr(Trend fallback = Trend::kConstant) const { return Choose("trend", fallback); }
  UnitRootOptions UnitRoot() const { return {TrendOr(), Lags()}; }
};

}  // namespace breakwatch
