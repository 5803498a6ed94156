#include "detectors/sequential/calibration.h"

#include <algorithm>
#include <cstdint>
#include <tuple>

#include "detectors/core/memo.h"
#include "detectors/core/random.h"
#include "detectors/sequential/run_lengths.h"

namespace breakwatch {
namespace {

// Relative shares of the budget. A chart's delay grows only with the logarithm of its share, so
// these matter little; the recursive CUSUM is rarely the first to see anything.
constexpr double kPageShare = 0.25;
constexpr double kShiryaevRobertsShare = 0.25;
constexpr double kMosumShare = 0.13;
constexpr double kCusumShare = 0.02;
constexpr double kVarianceRiseShare = 0.19;
constexpr double kVarianceFallShare = 0.16;

// The overlap of the charts is simulated at these run lengths and interpolated between them. It
// changes so slowly that the last value serves for all longer ones.
constexpr double kShortRun = 100;
constexpr double kLongRun = 3000;

constexpr std::size_t kCacheSize = 4096;

// The charts that share the budget, and their tuning.
using Tuning = std::tuple<std::vector<Detector>, double, double, int, int, double>;

Tuning TuningOf(const DetectorOptions& options) {
  return {options.enabled,      options.page_shift, options.shiryaev_roberts_shift,
          options.mosum_window, options.cusum_span, options.variance_ratio};
}

// Thresholds at which the charts' separate false-alarm rates add up to `overlap` times the budget.
Thresholds ShareOut(const DetectorOptions& options, double run_length, double overlap) {
  const double rate = overlap / run_length;
  const auto share = [&](Detector detector, double weight) {
    return options.Has(detector) ? weight : 0;
  };
  const double page = share(Detector::kPage, kPageShare);
  const double roberts = share(Detector::kShiryaevRoberts, kShiryaevRobertsShare);
  const double mosum = share(Detector::kMosum, kMosumShare);
  const double cusum = share(Detector::kCusum, kCusumShare);
  const double variance = share(Detector::kVariance, kVarianceRiseShare + kVarianceFallShare);
  const double unit = rate / (page + roberts + mosum + cusum + variance);

  Thresholds thresholds;
  if (page > 0) thresholds.page = PageThreshold(options.page_shift, page * unit);
  if (roberts > 0) {
    thresholds.shiryaev_roberts =
        ShiryaevRobertsThreshold(options.shiryaev_roberts_shift, roberts * unit);
  }
  if (mosum > 0) thresholds.mosum = MosumThreshold(options.mosum_window, mosum * unit);
  if (cusum > 0) {
    constexpr double kSpansPerRun = 3;
    const int span =
        static_cast<int>(std::min<double>(options.cusum_span, run_length / kSpansPerRun));
    thresholds.longest_cusum_span = span;
    thresholds.cusum = RecursiveCusumThreshold(span, cusum * unit);
  }
  if (variance > 0) {
    const double ratio = options.variance_ratio;
    thresholds.variance_rise = VarianceThreshold(ratio, kVarianceRiseShare * unit);
    thresholds.variance_fall = VarianceThreshold(1 / ratio, kVarianceFallShare * unit);
  }
  return thresholds;
}

// The factor by which the separate rates must exceed the joint one at this run length.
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

Thresholds ShareBudget(const DetectorOptions& options, double false_alarm_every) {
  static Memo<std::pair<Tuning, double>, double> overlaps(kCacheSize);
  const auto overlap_at = [&](double run_length) {
    return overlaps.Get({TuningOf(options), run_length},
                        [&] { return SimulateOverlap(options, run_length); });
  };
  const double place = std::log(false_alarm_every / kShortRun) / std::log(kLongRun / kShortRun);
  const double overlap =
      std::lerp(overlap_at(kShortRun), overlap_at(kLongRun), std::clamp(place, 0.0, 1.0));
  return ShareOut(options, false_alarm_every, overlap);
}

}  // namespace

Thresholds CalibrateThresholds(const DetectorOptions& options, double false_alarm_every) {
  DetectorOptions sharing = options;
  sharing.enabled.clear();
  const auto chosen = [&](Detector detector, const std::optional<double>& threshold) {
    if (options.Has(detector) && !threshold) sharing.enabled.push_back(detector);
    return options.Has(detector) ? threshold : std::nullopt;
  };
  const auto page = chosen(Detector::kPage, options.page_threshold);
  const auto roberts = chosen(Detector::kShiryaevRoberts, options.shiryaev_roberts_threshold);
  const auto mosum = chosen(Detector::kMosum, options.mosum_threshold);
  const auto cusum = chosen(Detector::kCusum, options.cusum_threshold);
  const auto variance = chosen(Detector::kVariance, options.variance_threshold);

  Thresholds shared;
  if (!sharing.enabled.empty()) {
    static Memo<std::pair<Tuning, double>, Thresholds> known(kCacheSize);
    shared = known.Get({TuningOf(sharing), false_alarm_every},
                       [&] { return ShareBudget(sharing, false_alarm_every); });
  }
  return {.page = page.value_or(shared.page),
          .shiryaev_roberts = roberts.value_or(shared.shiryaev_roberts),
          .mosum = mosum.value_or(shared.mosum),
          .cusum = cusum.value_or(shared.cusum),
          .variance_rise = variance.value_or(shared.variance_rise),
          .variance_fall = variance.value_or(shared.variance_fall),
          .longest_cusum_span = shared.longest_cusum_span};
}

}  // namespace breakwatch
