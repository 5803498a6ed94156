#include "detectors/sequential/detector_bank.h"

namespace breakwatch {

DetectorBank::DetectorBank(const DetectorOptions& options, const Thresholds& thresholds) {
  ForEachChart(*this, [&]<typename Chart>(Detector, Chart& chart) {
    chart = {options, thresholds};
  });
}

void DetectorBank::Reset() {
  ForEachChart(*this, [](Detector, auto& chart) { chart.Reset(); });
}

std::vector<Reading> DetectorBank::Readings() const {
  std::vector<Reading> readings;
  ForEachChart(*this, [&](Detector, const auto& chart) {
    if (const Reading reading = chart.Read(); reading.threshold != Thresholds::kOff) {
      readings.push_back(reading);
    }
  });
  return readings;
}

double DetectorBank::Excess() const {
  double excess = 0;
  ForEachChart(*this, [&](Detector, const auto& chart) {
    const Reading reading = chart.Read();
    excess = std::max(excess, reading.statistic / reading.threshold);
  });
  return excess;
}

bool DetectorBank::Leaning(double direction) const {
  constexpr double kPage = 2;  // A stable series is above this on a given side 7% of the time.
  const PageCusum& page = std::get<PageChart>(charts_).chart();
  return (direction > 0 ? page.upward() : page.downward()) > kPage;
}

bool DetectorBank::Suspicious() const {
  // Log likelihood ratios that a stable series exceeds about a tenth of the time, in all.
  constexpr double kPage = 3;
  constexpr double kShiryaevRoberts = 5.5;
  return std::get<PageChart>(charts_).chart().statistic() > kPage ||
         std::get<VarianceChart>(charts_).chart().statistic() > kPage ||
         std::get<ShiryaevRobertsChart>(charts_).chart().statistic() > kShiryaevRoberts;
}

}  // namespace breakwatch
