#pragma once

#include <algorithm>
#include <cmath>

#include "detectors/core/elementary.h"
#include "detectors/core/pair.h"
#include "detectors/sequential/chart.h"
#include "detectors/sequential/run_lengths.h"

namespace breakwatch {

// The Shiryaev-Roberts chart for a shift of either sign in the mean of N(0, 1) scores:
// R = (1 + R) * likelihood ratio, kept for each side. Statistics are log R.
class ShiryaevRoberts {
 public:
  // `shift` is the change, in standard deviations, that the chart finds fastest.
  explicit ShiryaevRoberts(double shift = 1)
      : shift_(shift), discount_(std::exp(-shift * shift / 2)) {}

  void Update(double score) {
    ratios_ = SidesOf((1 + PairOf(ratios_)) * discount_ * Tilts(score));
    if (ratio() > kMaxRatio) [[unlikely]] {
      for (double& side : ratios_) side = std::min(side, kMaxRatio);
    }
  }
  void Reset() { ratios_ = {}; }

  double upward() const { return Log(ratios_[0]); }
  double downward() const { return Log(ratios_[1]); }
  double statistic() const { return Log(ratio()); }

  // The larger R itself, which can be compared without a logarithm.
  double ratio() const { return std::max(ratios_[0], ratios_[1]); }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(shift_, ratios_);
    if constexpr (Archive::kReads) discount_ = ShiryaevRoberts(shift_).discount_;
  }

 private:
  // Far above any threshold, and low enough that their product is finite.
  static constexpr double kMaxExponent = 200;
  static constexpr double kMaxRatio = 1e200;

  // R below 1 is no evidence at all; reporting it as 0 keeps the statistic finite.
  static double Log(double ratio) { return std::log(std::max(ratio, 1.0)); }

  // e^x and e^-x for x = shift * score: the nearest entry of a table, times a short series.
  Pair Tilts(double score) const {
    constexpr double kSteps = 64;  // To a unit of x.
    constexpr int kReach = 128;
    static constexpr auto kTable = [] {
      std::array<Sides, 2 * kReach + 1> table{};
      for (int i = -kReach; i <= kReach; ++i)
        table[kReach + i] = {Exp(i / kSteps), Exp(-i / kSteps)};
      return table;
    }();
    const double place = kSteps * shift_ * score;
    if (!(std::abs(place) < kReach)) [[unlikely]] {
      const double x = std::clamp(shift_ * score, -kMaxExponent, kMaxExponent);
      return Pair{Exp(x), Exp(-x)};
    }
    const double rounded = place + kRounder;
    const auto nearest = static_cast<std::int32_t>(std::bit_cast<std::uint64_t>(rounded));
    const double rest = (place - (rounded - kRounder)) * (1 / kSteps);
    const double square = rest * rest;
    const double even = 1 + square * (1. / 2 + square * (1. / 24));
    const double odd = rest * (1 + square * (1. / 6));
    return PairOf(kTable[kReach + nearest]) * Pair{even + odd, even - odd};
  }

  double shift_;
  double discount_;
  Sides ratios_{};
};

// Its entry in the registry.
class ShiryaevRobertsChart {
 public:
  static constexpr std::string_view kName = "shiryaev_roberts";
  static constexpr std::array kParameters{
      Parameter{"shift", 0.1, 4, &DetectorOptions::shiryaev_roberts_shift},
      ThresholdParameter(&DetectorOptions::shiryaev_roberts_threshold)};
  static constexpr double kShare = 0.25;

  static void Calibrate(const DetectorOptions& options, const Budget& budget, Thresholds& out) {
    out.shiryaev_roberts =
        ShiryaevRobertsThreshold(options.shiryaev_roberts_shift, kShare * budget.rate_per_share);
  }
  static void Fix(double threshold, Thresholds& out) { out.shiryaev_roberts = threshold; }

  ShiryaevRobertsChart() = default;
  ShiryaevRobertsChart(const DetectorOptions& options, const Thresholds& thresholds)
      : chart_(options.shiryaev_roberts_shift), threshold_(thresholds.shiryaev_roberts) {}

  bool Update(double score, bool /*spread_known*/) {
    chart_.Update(score);
    return chart_.ratio() > ratio_threshold_;
  }
  void Reset() { chart_.Reset(); }
  Reading Read() const { return {kName, chart_.statistic(), threshold_}; }
  const ShiryaevRoberts& chart() const { return chart_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, chart_)(2, threshold_);
    if constexpr (Archive::kReads) ratio_threshold_ = std::exp(threshold_);
  }

 private:
  ShiryaevRoberts chart_;
  double threshold_ = Thresholds::kOff;
  double ratio_threshold_ = std::exp(threshold_);
};

template <>
struct Registered<static_cast<int>(Detector::kShiryaevRoberts)> {
  using Chart = ShiryaevRobertsChart;
};

}  // namespace breakwatch
