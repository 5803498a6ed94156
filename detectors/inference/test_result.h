#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "detectors/core/names.h"

namespace breakwatch {

enum class Level { kOnePercent, kFivePercent, kTenPercent };
constexpr auto NamesOf(Level /*tag*/) {
  return std::to_array<std::string_view>({"1%", "5%", "10%"});
}
inline constexpr std::array kLevels{Level::kOnePercent, Level::kFivePercent, Level::kTenPercent};

constexpr double Probability(Level level) {
  return std::array{0.01, 0.05, 0.10}[static_cast<std::size_t>(level)];
}

// The side of the null distribution on which a test rejects.
enum class Tail { kLower, kUpper };

// At 1%, 5% and 10%.
using CriticalValues = std::array<double, kLevels.size()>;

// quantile(probability) at each level.
template <typename Quantile>
CriticalValues CriticalValuesBy(Quantile quantile) {
  return {quantile(Probability(kLevels[0])), quantile(Probability(kLevels[1])),
          quantile(Probability(kLevels[2]))};
}

// Positions, ends included.
struct Interval {
  std::size_t first = 0;
  std::size_t last = 0;
};

// Least squares on the rows of one regime.
struct RegimeFit {
  struct Term {
    std::string name;
    double value = 0;
    double standard_error = 0;
  };
  Interval rows;
  std::vector<Term> terms;      // None if the regressors are collinear in these rows.
  double scale = 0;             // The residuals' standard deviation.
  std::optional<int> hac_lags;  // If the standard errors are Newey and West's.
};

// The outcome of any statistical test.
struct TestResult {
  std::string test;
  double statistic = 0;
  Tail tail = Tail::kLower;
  std::optional<double> p_value;
  std::optional<CriticalValues> critical_values;
  int lags = 0;
  int observations = 0;             // Rows of the test's regression.
  std::vector<std::size_t> breaks;  // Positions of the first observations of new regimes.
  std::vector<std::pair<std::string, double>> details;  // Further figures, by name.
  std::string conclusion;

  // Only some tests have these.
  std::vector<Interval> intervals;  // One for each break's date.
  std::vector<std::size_t> outliers;
  std::vector<TestResult> parts;  // The steps of a procedure, or the rows of a table.
  std::vector<double> trend;      // With the cycle, a decomposition.
  std::vector<double> cycle;
  std::vector<Interval> episodes;  // When the series was explosive.
  std::vector<RegimeFit> regimes;

  // By the critical values, or else the p-value; false if there is neither.
  bool Rejects(Level level) const;

  // Throws std::out_of_range if there is no such detail.
  double Detail(std::string_view name) const;

  // Words the conclusion: "Rejects <null> at the 5% level: <meaning>." or "Cannot reject <null>".
  void Conclude(std::string_view null, std::string_view meaning);
};

}  // namespace breakwatch
