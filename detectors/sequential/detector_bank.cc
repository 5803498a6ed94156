#include "detectors/sequential/detector_bank.h"

#include "detectors/sequential/run_lengths.h"

namespace breakwatch {
namespace {

RecursiveCusum MakeCusum(int span) {
  return RecursiveCusum(std::max(1, span / kCusumSpanPerTraining), span);
}

}  // namespace

DetectorBank::DetectorBank(const DetectorOptions& options, const Thresholds& thresholds)
    : thresholds_(thresholds),
      ratio_threshold_(std::exp(thresholds.shiryaev_roberts)),
      page_(options.page_shift),
      shiryaev_roberts_(options.shiryaev_roberts_shift),
      mosum_(options.mosum_window),
      cusum_(MakeCusum(std::min(options.cusum_span, thresholds.longest_cusum_span))),
      variance_(options.variance_ratio) {}

void DetectorBank::Reset() {
  page_.Reset();
  shiryaev_roberts_.Reset();
  mosum_.Reset();
  cusum_.Reset();
  variance_.Reset();
}

std::vector<Reading> DetectorBank::Readings() const {
  std::vector<Reading> readings;
  const auto add = [&](Detector detector, double statistic, double threshold) {
    if (threshold != Thresholds::kOff) readings.push_back({Name(detector), statistic, threshold});
  };
  add(Detector::kPage, page_.statistic(), thresholds_.page);
  add(Detector::kShiryaevRoberts, shiryaev_roberts_.statistic(), thresholds_.shiryaev_roberts);
  add(Detector::kMosum, mosum_.statistic(), thresholds_.mosum);
  add(Detector::kCusum, cusum_.statistic(), thresholds_.cusum);
  if (variance_.rise() / thresholds_.variance_rise > variance_.fall() / thresholds_.variance_fall) {
    add(Detector::kVariance, variance_.rise(), thresholds_.variance_rise);
  } else {
    add(Detector::kVariance, variance_.fall(), thresholds_.variance_fall);
  }
  return readings;
}

bool DetectorBank::Leaning(double direction) const {
  constexpr double kPage = 2;  // A stable series is above this on a given side 7% of the time.
  return (direction > 0 ? page_.upward() : page_.downward()) > kPage;
}

bool DetectorBank::Suspicious() const {
  // Log likelihood ratios that a stable series exceeds about a tenth of the time, in all.
  constexpr double kPage = 3;
  constexpr double kShiryaevRoberts = 5.5;
  return page_.statistic() > kPage || variance_.statistic() > kPage ||
         shiryaev_roberts_.statistic() > kShiryaevRoberts;
}

}  // namespace breakwatch
