#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "detectors/core/record.h"
#include "detectors/inference/test_result.h"
#include "detectors/model/sample.h"
#include "detectors/model/spec.h"

namespace breakwatch {

enum class Verdict {
  kInconclusive,
  kStationary,
  kTrendStationary,
  kSegmentedTrend,        // Stationary around a broken level or trend.
  kDifferenceStationary,  // With or without a break in the drift.
  kIntegratedTwice,
  kDeterministic,  // A constant or an exact line.
};
constexpr auto NamesOf(Verdict /*tag*/) {
  return std::to_array<std::string_view>({"inconclusive", "stationary", "trend_stationary",
                                          "segmented_trend", "difference_stationary",
                                          "integrated_twice", "deterministic"});
}

// What a verdict means for forecasts: "fade", "stay", "none" or "unknown".
std::string_view FateOfShocks(Verdict verdict);

struct ClassifierOptions {
  Level level = Level::kFivePercent;
  // Further tests from the catalog, run at their defaults. They add evidence for the reader, and do
  // not change the verdict.
  std::vector<std::string> tests;

  bool operator==(const ClassifierOptions&) const = default;

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, level)(2, tests);
  }
};

// One regime, on the working scale.
struct SegmentEstimate {
  std::size_t start = 0;  // Rows of the sample; `end` is one past the last.
  std::size_t end = 0;
  double level = 0;  // At the first row.
  double slope = 0;  // Per step; the drift, if shocks stay.
  double scale = 0;  // The standard deviation around the trend; of differences, if shocks stay.
};

struct Classification {
  Verdict verdict = Verdict::kInconclusive;
  std::string reason;  // A clause that says what decided it.
  std::vector<SegmentEstimate> segments;
  std::vector<TestResult> tests;
  std::optional<bool> cointegrated;  // In the current regime, if there are regressors.
};

// Decides whether shocks to a series fade or stay, given breaks whose dates were estimated from it.
// A sample that cannot be tested is inconclusive, with the reason. Deterministic and thread-safe.
Classification Classify(const Sample& sample, const ClassifierOptions& options = {});

std::vector<SegmentEstimate> EstimateSegments(const Sample& sample, Form form);

// Evenly spaced values with breaks in level at the given positions, as a Sample.
Sample SampleOf(Values values, const std::vector<std::size_t>& breaks = {});

}  // namespace breakwatch
