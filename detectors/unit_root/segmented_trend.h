#pragma once

#include <utility>

#include "detectors/inference/test_result.h"
#include "detectors/regression/terms.h"
#include "detectors/unit_root/dickey_fuller.h"

namespace breakwatch {

// Free: each segment has its own intercept and slope. Joined: the trend is continuous, and its
// pieces meet at the first observation of each new regime.
enum class SegmentForm { kFree, kJoined };
constexpr auto NamesOf(SegmentForm /*tag*/) {
  return std::to_array<std::string_view>({"free", "joined"});
}

// Whether the lag coefficients and the variance are shared, or each regime's own.
enum class Cycle { kCommon, kByRegime };
constexpr auto NamesOf(Cycle /*tag*/) {
  return std::to_array<std::string_view>({"common", "by-regime"});
}

struct SegmentedTrendOptions {
  std::vector<std::size_t> breaks;  // Ascending positions of the new regimes' first observations.
  Trend trend = Trend::kLinear;     // kConstant gives level segments, in the free form.
  SegmentForm form = SegmentForm::kFree;
  Cycle cycle = Cycle::kCommon;
  LagChoice lags;
  std::vector<std::pair<std::size_t, std::size_t>> omit;  // First and last of rows to drop.
  bool trend_breaks = true;  // If false, the breaks only separate the cycles.
  int draws = 20000;         // For the critical values.
};

// Rappoport and Reichlin's (1989) test, their equations 13 and 16. Null: a unit root, whose drift
// may change at the breaks. Alternative: stationary around a segmented trend.
//
// Critical values are simulated for this sample size, these dates and these omissions, from
// driftless random walks as in their Table 1. They take the dates as given: dates that were picked
// by looking at the data make the test reject too often. Throws InfeasibleError.
TestResult SegmentedTrendTest(Values y, const SegmentedTrendOptions& options);

// The same at the `count` dates that fit a segmented trend best, in place of `options.breaks`. Each
// simulated walk gets its own best dates, so the critical values allow for the search.
TestResult EstimatedSegmentsTest(Values y, int count, SegmentedTrendOptions options);

// SegmentedTrendTest without critical values, p-value or conclusion.
TestResult SegmentedTrendStatistic(Values y, const SegmentedTrendOptions& options);

// The deterministic regressors of the segmented trend.
Columns SegmentedTerms(const SegmentedTrendOptions& options, std::size_t length);

}  // namespace breakwatch
