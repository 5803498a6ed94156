#pragma once

#include "detectors/unit_root/adf.h"

namespace breakwatch {

// The date is the one least favourable to a unit root, or the one at which the break's own t-ratio
// is largest in size: that of the slope, if the model has one.
enum class DateRule { kRoot, kBreak };
constexpr auto NamesOf(DateRule /*tag*/) {
  return std::to_array<std::string_view>({"root", "break"});
}

struct ZivotAndrewsOptions {
  BreakModel model = BreakModel::kBoth;
  DateRule rule = DateRule::kRoot;
  LagChoice lags;
  double trim = 0;  // The share of the sample at each end in which no date is tried.
};

// Zivot and Andrews (1992). Null: a unit root without a break; so it rejects too often if a random
// walk's drift breaks. Every date that leaves two rows on each side is tried, in O(T) for all.
// Critical values and the p-value come from a table that tests/tools/make_tables.cc simulates.
// With a trim they are simulated on each run.
TestResult ZivotAndrewsTest(Values y, const ZivotAndrewsOptions& options = {});

// The same without critical values, p-value or conclusion.
TestResult ZivotAndrewsStatistic(Values y, const ZivotAndrewsOptions& options);

// The table's lengths, and the probabilities of its quantiles.
inline constexpr std::array kZivotAndrewsLengths{20, 30, 50, 100, 250, 1000};
inline constexpr std::array kZivotAndrewsProbabilities{0.001, 0.01, 0.05, 0.1, 0.25,
                                                       0.5,   0.75, 0.9,  0.99};

}  // namespace breakwatch
