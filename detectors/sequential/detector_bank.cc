#include "detectors/sequential/detector_bank.h"

namespace breakwatch {

DetectorBank::DetectorBank(const DetectorOptions& options, const Thresholds& thresholds)
    : thresholds_(thresholds),
      ratio_threshold_(std::exp(thresholds.shiryaev_roberts)),
      page_(options.page_shift),
      shiryaev_roberts_(options.shiryaev_roberts_shift),
      mosum_(options.mosum_window),
      // With a tenth of the span as its n, the boundary is nearly level over the whole span.
      cusum_(std::max(1, options.cusum_span / 10), options.cusum_span),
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

bool DetectorBank::Suspicious() const {
  // Log likelihood ratios that a stable series exceeds about a tenth of the time, in all.
  constexpr double kPage = 3;
  constexpr double kShiryaevRoberts = 5.5;
  return page_.statistic() > kPage || variance_.statistic() > kPage ||
         shiryaev_roberts_.statistic() > kShiryaevRoberts;
}

}  // namespace breakwatch
