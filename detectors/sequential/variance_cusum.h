#pragma once

#include <algorithm>
#include <cmath>

#include "detectors/core/pair.h"
#include "detectors/sequential/chart.h"
#include "detectors/sequential/run_lengths.h"

namespace breakwatch {

// Page's CUSUM for a change in the standard deviation of N(0, 1) scores, by the factor `ratio` or
// its inverse. Each side sums log likelihood ratios.
class VarianceCusum {
 public:
  explicit VarianceCusum(double ratio = 2)
      : weights_{(1 - 1 / (ratio * ratio)) / 2, (1 - ratio * ratio) / 2},
        log_ratio_(std::log(ratio)) {}

  void Update(double score) {
    const Pair drifted = PairOf(sums_) + Pair{-log_ratio_, log_ratio_};
    sums_ = SidesOf(Larger(drifted + PairOf(weights_) * (score * score), Pair{}));
  }
  void Reset() { sums_ = {}; }

  double rise() const { return sums_[0]; }
  double fall() const { return sums_[1]; }
  double statistic() const { return std::max(rise(), fall()); }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(weights_, log_ratio_, sums_);
  }

 private:
  Sides weights_;
  double log_ratio_;
  Sides sums_{};
};

// Its entry in the registry.
class VarianceChart {
 public:
  static constexpr std::string_view kName = "variance";
  static constexpr std::array kParameters{
      Parameter{"ratio", 1.1, 5, &DetectorOptions::variance_ratio},
      ThresholdParameter(&DetectorOptions::variance_threshold)};
  static constexpr double kRiseShare = 0.19;
  static constexpr double kFallShare = 0.16;
  static constexpr double kShare = kRiseShare + kFallShare;

  static void Calibrate(const DetectorOptions& options, const Budget& budget, Thresholds& out) {
    const double ratio = options.variance_ratio;
    out.variance_rise = VarianceThreshold(ratio, kRiseShare * budget.rate_per_share);
    out.variance_fall = VarianceThreshold(1 / ratio, kFallShare * budget.rate_per_share);
  }
  static void Fix(double threshold, Thresholds& out) {
    out.variance_rise = out.variance_fall = threshold;
  }

  VarianceChart() = default;
  VarianceChart(const DetectorOptions& options, const Thresholds& thresholds)
      : chart_(options.variance_ratio),
        rise_(thresholds.variance_rise),
        fall_(thresholds.variance_fall) {}

  bool Update(double score, bool spread_known) {
    if (spread_known) chart_.Update(score);
    return chart_.rise() > rise_ || chart_.fall() > fall_;
  }
  void Reset() { chart_.Reset(); }
  Reading Read() const {
    return chart_.rise() / rise_ > chart_.fall() / fall_ ? Reading{kName, chart_.rise(), rise_}
                                                         : Reading{kName, chart_.fall(), fall_};
  }
  const VarianceCusum& chart() const { return chart_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, chart_)(2, rise_)(3, fall_);
  }

 private:
  VarianceCusum chart_;
  double rise_ = Thresholds::kOff;
  double fall_ = Thresholds::kOff;
};

template <>
struct Registered<static_cast<int>(Detector::kVariance)> {
  using Chart = VarianceChart;
};

}  // namespace breakwatch
