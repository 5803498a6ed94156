#pragma once

#include <vector>

#include "detectors/classify/classifier.h"
#include "detectors/monitor/transform.h"

namespace breakwatch {

// One test of a break. The p-value allows for the search for its date.
struct BreakTest {
  std::string_view name;  // "jump", "drift", "levels" or "relation".
  double statistic = 0;
  double p_value = 1;
};

// The standard deviation of the shocks between two changes of variance.
struct VolatilityStretch {
  Interval positions;
  double scale = 0;
};

// Positions are those of the analysed values.
struct AnalyzedBreak {
  std::size_t position = 0;
  Interval interval;  // 90%.
  Change change = Change::kLevel;
  // By a test that holds with or without a unit root: the differences show the break or, if a unit
  // root is rejected with allowance for the search, the levels do.
  bool significant = false;
  BreakTest test;  // The one that speaks most for it.
};

struct Analysis {
  int season = 0;
  std::vector<std::size_t> outliers;
  std::vector<AnalyzedBreak> breaks;  // Of the best description, in level or slope.
  std::vector<std::size_t> variance_breaks;
  // What was classified: the values without their season and outliers. The classification's
  // positions are its rows, and its `indices` lead back to the analysed values.
  Sample sample;
  Classification classification;
  SegmentEstimate current;         // The last segment: what a forecast would go on from.
  std::string_view calendar;       // From "hour" to "year", if the season is a cycle of the clock.
  bool curved = false;             // The trend curves, and the bends that follow it are not listed.
  std::vector<std::string> notes;  // Options that could not be applied, and limits that were met.
  std::vector<VolatilityStretch> volatility;
  std::vector<RegimeFit> relations;  // With regressors, one for each segment.
};

struct AnalysisOptions {
  TimeUnit unit = TimeUnit::kCount;        // Of the stamps.
  Transform transform = Transform::kNone;  // Under kLog the values must be positive.
  std::optional<int> season;               // Found if absent; 0 is none.
  ClassifierOptions classifier;
  TimeZone timezone;
  int forecast = 0;         // Steps ahead, up to Outlook::kFarthest.
  bool logarithms = false;  // The values are logarithms already, so a forecast may go below zero.
  std::vector<std::int32_t> holidays;  // As in MonitorOptions.
};

inline constexpr std::size_t kShortestAnalyzed =
    10;  // A shorter series is not searched for breaks.

// Everything that hindsight says about a series. `stamps` ascend, one for each value, so gaps are
// allowed. Never throws for the data: what cannot be said is inconclusive, with the reason.
Analysis Analyze(Values values, std::span<const std::int64_t> stamps,
                 const AnalysisOptions& options = {});

// The same for the relation of `values` to a constant and the columns `x`, which have `names`. The
// breaks are those of its coefficients. Throws InfeasibleError if the regression cannot be run.
Analysis AnalyzeRelation(Values values, const Columns& x, std::vector<std::string> names,
                         const ClassifierOptions& options = {});

}  // namespace breakwatch
