#pragma once

#include <algorithm>

#include "detectors/core/pair.h"
#include "detectors/sequential/chart.h"
#include "detectors/sequential/run_lengths.h"

namespace breakwatch {

// Page's (1954) CUSUM for a shift of either sign in the mean of N(0, 1) scores:
// g = max(0, g + log likelihood ratio), kept for each side.
class PageCusum {
 public:
  // `shift` is the change, in standard deviations, that the chart finds fastest.
  explicit PageCusum(double shift = 1) : shift_(shift) {}

  void Update(double score) {
    const Pair gains = shift_ * (Pair{score, -score} - shift_ / 2);
    sums_ = SidesOf(Larger(PairOf(sums_) + gains, Pair{}));
  }
  void Reset() { sums_ = {}; }

  double upward() const { return sums_[0]; }
  double downward() const { return sums_[1]; }
  double statistic() const { return std::max(upward(), downward()); }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(shift_, sums_);
  }

 private:
  double shift_;
  Sides sums_{};
};

// Its entry in the registry.
class PageChart {
 public:
  static constexpr std::string_view kName = "page";
  static constexpr std::array kParameters{Parameter{"shift", 0.1, 4, &DetectorOptions::page_shift},
                                          ThresholdParameter(&DetectorOptions::page_threshold)};
  static constexpr double kShare = 0.25;

  static void Calibrate(const DetectorOptions& options, const Budget& budget, Thresholds& out) {
    out.page = PageThreshold(options.page_shift, kShare * budget.rate_per_share);
  }
  static void Fix(double threshold, Thresholds& out) { out.page = threshold; }

  PageChart() = default;
  PageChart(const DetectorOptions& options, const Thresholds& thresholds)
      : chart_(options.page_shift), threshold_(thresholds.page) {}

  bool Update(double score, bool /*spread_known*/) {
    chart_.Update(score);
    return chart_.statistic() > threshold_;
  }
  void Reset() { chart_.Reset(); }
  Reading Read() const { return {kName, chart_.statistic(), threshold_}; }
  const PageCusum& chart() const { return chart_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, chart_)(2, threshold_);
  }

 private:
  PageCusum chart_;
  double threshold_ = Thresholds::kOff;
};

template <>
struct Registered<static_cast<int>(Detector::kPage)> {
  using Chart = PageChart;
};

}  // namespace breakwatch
