#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <variant>

#include "detectors/sequential/chart_settings.h"

// What the registry asks of a chart. page_cusum.h has a short example.
//
//   kName                                   As in the setting `detectors`.
//   kParameters                             Its settings. "threshold" takes it out of the budget.
//   kShare                                  Its relative share of the budget.
//   Calibrate(options, budget, thresholds)  Sets its thresholds so as to spend that share.
//   Fix(threshold, thresholds)              Sets them to the one that the user gave.
//   Chart(options, thresholds)              It is off if its threshold is Thresholds::kOff.
//   Update(score, spread_known)             Takes an N(0, 1) score, and says whether it is in
//   alarm. Reset(), Read(), Persist(archive)
//
// A chart's delay grows only with the logarithm of its share, so the shares matter little.

namespace breakwatch {

// Each chart's header specialises this with a number of its own. That is its value as a Detector
// and its tag in stored state, so it never changes.
template <int kNumber>
struct Registered {
  using Chart = void;
};

struct Parameter {
  std::string_view name;  // The setting is CHART.NAME.
  double least = 0;
  double most = 0;
  // The parameter's field, if DetectorOptions has one for it. Otherwise it is kept in `others`,
  // and is `fallback` while it is not there; no fallback means `auto`.
  std::variant<std::monostate, double DetectorOptions::*, int DetectorOptions::*,
               std::optional<double> DetectorOptions::*>
      field;
  std::optional<double> fallback;
  std::span<const double> tabulated;  // If not empty, the only values that it can take.
};

constexpr Parameter ThresholdParameter(decltype(Parameter::field) field = {}) {
  return {"threshold", 0.1, 400, field};
}

// Nothing stands for `auto`.
std::optional<double> ValueOf(const DetectorOptions& options, std::string_view chart,
                              const Parameter& parameter);
void SetValue(DetectorOptions& options, std::string_view chart, const Parameter& parameter,
              std::optional<double> value);

struct Budget {
  double rate_per_share = 0;  // False alarms per observation.
  double run_length = 0;      // Of all charts together.
};

// The name under which the rule for wild values appears among the detectors.
inline constexpr std::string_view kJumpRule = "jump";
// Those of the rules that need no model. Their statistic is the size of the step, or the ratio of
// the spreads.
inline constexpr std::string_view kStepRule = "step";
inline constexpr std::string_view kSpreadRule = "spread";
inline constexpr std::string_view kCycleRule = "cycle";
// That of the charts on the regressors' scores.
inline constexpr std::string_view kScoreRule = "coefficient";

// The string literal that spells a detector's name, or kJumpRule if there is no such detector.
std::string_view LastingName(std::string_view detector);

// Where one detector stands.
struct Reading {
  std::string_view detector;  // A string literal.
  double statistic = 0;
  double threshold = 0;

  bool Alarmed() const { return statistic > threshold; }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(detector, statistic, threshold);
    if constexpr (Archive::kReads) detector = LastingName(detector);
  }
};

}  // namespace breakwatch
