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
#include "detectors/monitor/outlook.h"

namespace breakwatch {

enum class Verdict {
  kInconclusive,
  kStationary,
  kTrendStationary,
  kSegmentedTrend,        // Stationary around a broken level or trend.
  kDifferenceStationary,  // With or without a break in the drift.
  kIntegratedTwice,
  kDeterministic,  // A constant or an exact line.
  kExplosive,      // Its root is above 1 at present.
};
constexpr auto NamesOf(Verdict /*tag*/) {
  return std::to_array<std::string_view>({"inconclusive", "stationary", "trend_stationary",
                                          "segmented_trend", "difference_stationary",
                                          "integrated_twice", "deterministic", "explosive"});
}

// What a verdict means for forecasts: "fade", "stay", "grow", "none" or "unknown".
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
  double last = 0;   // The level at the last row.
};

// The observations after which half of a shock is gone, with a 90% interval. Any may be infinite.
struct HalfLife {
  double estimate = 0;
  double low = 0;
  double high = 0;
};

// On the working scale, with the season, and with a 90% band.
struct Prediction {
  int steps = 0;
  std::int64_t stamp = 0;
  double value = 0;
  double low = 0;
  double high = 0;
};

struct Classification {
  Verdict verdict = Verdict::kInconclusive;
  std::string reason;  // A clause that says what decided it.
  std::vector<SegmentEstimate> segments;
  std::vector<TestResult> tests;
  std::optional<bool> cointegrated;  // In the current regime, if there are regressors.
  // A clause that says why a listed test which disagrees was not followed, if there is one.
  std::string caveat;
  std::optional<HalfLife> half_life;
  std::vector<Prediction> forecast;  // For each horizon of the outlook.
  bool young = false;   // The current regime is too short to show its slope, or to be evidence.
  bool sparse = false;  // It is stationary, and has one value most of the time.
};

// Decides whether shocks to a series fade or stay, given breaks whose dates were estimated from it.
// A sample that cannot be tested is inconclusive, with the reason. Deterministic and thread-safe.
Classification Classify(const Sample& sample, const ClassifierOptions& options = {});

// The same with a forecast. A verdict that is `held` stands unless the sample plainly overturns it.
Classification Assess(const Sample& sample, const Outlook& outlook,
                      const ClassifierOptions& options = {},
                      std::optional<Verdict> held = std::nullopt);

std::vector<SegmentEstimate> EstimateSegments(const Sample& sample, Form form);

// Evenly spaced values with breaks in level at the given positions, as a Sample.
Sample SampleOf(Values values, const std::vector<std::size_t>& breaks = {});

}  // namespace breakwatch
