#include "detectors/sequential/calibration.h"

#include <algorithm>
#include <cstdint>

#include "detectors/core/memo.h"
#include "detectors/core/random.h"

namespace breakwatch {
namespace {

// The overlap of the charts is simulated at these run lengths and interpolated between them. It
// changes so slowly that the last value serves for all longer ones.
constexpr double kShortRun = 100;
constexpr double kLongRun = 3000;

constexpr std::size_t kCacheSize = 4096;

// The charts that share the budget, and their parameters.
using Tuning = std::pair<std::vector<Detector>, std::vector<std::optional<double>>>;

Tuning TuningOf(const DetectorOptions& options) {
  Tuning tuning{options.enabled, {}};
  for (const Detector detector : options.enabled) {
    for (const Parameter& parameter : ParametersOf(detector)) {
      tuning.second.push_back(ValueOf(options, Name(detector), parameter));
    }
  }
  return tuning;
}

// Calls `visit` for each enabled chart that can take a share of the budget.
template <typename Visit>
void ForEachEnabled(const DetectorOptions& options, Visit visit) {
  ForEachDetector([&]<typename Chart>(Detector detector, std::type_identity<Chart> type) {
    if constexpr (Budgeted<Chart>) {
      if (options.Has(detector)) visit(detector, type);
    }
  });
}

std::optional<double> GivenThreshold(const DetectorOptions& options, Detector detector) {
  const std::span<const Parameter> parameters = ParametersOf(detector);
  const auto found = std::ranges::find(parameters, ThresholdParameter().name, &Parameter::name);
  return found == parameters.end() ? std::nullopt : ValueOf(options, Name(detector), *found);
}

// Thresholds at which the charts' separate false-alarm rates add up to `overlap` times the budget.
Thresholds ShareOut(const DetectorOptions& options, double run_length, double overlap) {
  double shares = 0;
  ForEachEnabled(options, [&]<typename Chart>(Detector, std::type_identity<Chart>) {
    shares += Chart::kShare;
  });
  const Budget budget{overlap / run_length / shares, run_length};
  Thresholds thresholds;
  ForEachEnabled(options, [&]<typename Chart>(Detector, std::type_identity<Chart>) {
    Chart::Calibrate(options, budget, thresholds);
  });
  return thresholds;
}

Thresholds ShareBudget(const DetectorOptions& options, double false_alarm_every) {
  static Memo<std::pair<Tuning, double>, double> overlaps(kCacheSize);
  const auto overlap_at = [&](double run_length) {
    return overlaps.Get({TuningOf(options), run_length},
                        [&] { return SimulateOverlap(options, run_length); });
  };
  const double place = std::log(false_alarm_every / kShortRun) / std::log(kLongRun / kShortRun);
  const bool usual = TuningOf(options) == TuningOf({});
  const double overlap =
      std::lerp(usual ? kUsualOverlaps[0] : overlap_at(kShortRun),
                usual ? kUsualOverlaps[1] : overlap_at(kLongRun), std::clamp(place, 0.0, 1.0));
  return ShareOut(options, false_alarm_every, overlap);
}

}  // namespace

double SimulateOverlap(const DetectorOptions& options, double run_length) {
  constexpr double kLargestStep = 4;
  Random random(1);
  double overlap = 1;
  // A rough round, then one that settles the rate to about 3%.
  for (const double expected_alarms : {150.0, 1000.0}) {
    DetectorBank bank(options, ShareOut(options, run_length, overlap));
    double alarms = 0;
    for (auto left = static_cast<std::int64_t>(expected_alarms * run_length); left > 0; --left) {
      if (bank.Update(random.Normal())) {
        ++alarms;
        bank.Reset();
      }
    }
    overlap *= std::clamp(expected_alarms / std::max(alarms, 1.0), 1 / kLargestStep, kLargestStep);
  }
  return overlap;
}

Thresholds CalibrateThresholds(const DetectorOptions& options, double false_alarm_every) {
  DetectorOptions sharing = options;
  sharing.enabled.clear();
  ForEachEnabled(options, [&](Detector detector, auto /*type*/) {
    if (!GivenThreshold(options, detector)) sharing.enabled.push_back(detector);
  });

  Thresholds thresholds;
  if (!sharing.enabled.empty()) {
    static Memo<std::pair<Tuning, double>, Thresholds> known(kCacheSize);
    thresholds = known.Get({TuningOf(sharing), false_alarm_every},
                           [&] { return ShareBudget(sharing, false_alarm_every); });
  }
  ForEachEnabled(options, [&]<typename Chart>(Detector detector, std::type_identity<Chart>) {
    if (const auto given = GivenThreshold(options, detector)) Chart::Fix(*given, thresholds);
  });
  return thresholds;
}

}  // namespace breakwatch
