#pragma once

#include <vector>

#include "detectors/classify/classifier.h"
#include "detectors/monitor/transform.h"

namespace breakwatch {

// Positions are those of the analysed values.
struct AnalyzedBreak {
  std::size_t position = 0;
  Interval interval;  // 90%.
  Change change = Change::kLevel;
  // By a test that holds with or without a unit root: the differences show the break or, if a unit
  // root is rejected with allowance for the search, the levels do.
  bool significant = false;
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

}  // namespace breakwatch
