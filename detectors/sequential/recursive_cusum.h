#pragma once

#include <cmath>
#include <cstdint>

#include "detectors/sequential/chart.h"
#include "detectors/sequential/run_lengths.h"

namespace breakwatch {

// The CUSUM of recursive residuals against the boundary of Chu, Stinchcombe and White (1996):
// |S| / sqrt(n) > sqrt(x (a^2 + ln x)), with x = (n + t) / n after t scores. A stable series ever
// crosses it with probability at most exp(-a^2 / 2). The statistic is the a of the boundary that
// S touches, so its threshold is a constant.
//
// A sum that grows for years reacts ever more slowly, so it starts again every `span` scores.
class RecursiveCusum {
 public:
  // `training` is the boundary's n: the larger, the later the chart is at its most sensitive.
  explicit RecursiveCusum(std::int64_t training = 100, std::int64_t span = 1000)
      : training_(training), span_(span) {}

  void Update(double score) {
    if (count_ == span_) Reset();
    sum_ += score;
    ++count_;
  }
  void Reset() {
    sum_ = 0;
    count_ = 0;
  }

  double sum() const { return sum_; }
  double statistic() const {
    const auto length = static_cast<double>(training_ + count_);
    const double squared = sum_ * sum_ / length - std::log(length / static_cast<double>(training_));
    return squared > 0 ? std::sqrt(squared) : 0;
  }

  // statistic() > threshold, mostly without the logarithm.
  bool Exceeds(double threshold) const {
    return sum_ * sum_ > threshold * threshold * static_cast<double>(training_ + count_) &&
           statistic() > threshold;
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(training_, span_, count_, sum_);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(IsIndex(training_) && IsIndex(count_));
    }
  }

 private:
  std::int64_t training_;
  std::int64_t span_;
  std::int64_t count_ = 0;
  double sum_ = 0;
};

// Its entry in the registry.
class CusumChart {
 public:
  static constexpr std::string_view kName = "cusum";
  static constexpr std::array kParameters{Parameter{"span", 10, 1e6, &DetectorOptions::cusum_span},
                                          ThresholdParameter(&DetectorOptions::cusum_threshold)};
  static constexpr double kShare = 0.02;  // It is rarely the first to see anything.

  static void Calibrate(const DetectorOptions& options, const Budget& budget, Thresholds& out) {
    constexpr double kSpansPerRun = 3;
    out.longest_cusum_span =
        static_cast<int>(std::min<double>(options.cusum_span, budget.run_length / kSpansPerRun));
    out.cusum = RecursiveCusumThreshold(out.longest_cusum_span, kShare * budget.rate_per_share);
  }
  static void Fix(double threshold, Thresholds& out) { out.cusum = threshold; }

  CusumChart() = default;
  CusumChart(const DetectorOptions& options, const Thresholds& thresholds)
      : chart_(WithSpan(std::min(options.cusum_span, thresholds.longest_cusum_span))),
        threshold_(thresholds.cusum) {}

  bool Update(double score, bool /*spread_known*/) {
    chart_.Update(score);
    return chart_.Exceeds(threshold_);
  }
  void Reset() { chart_.Reset(); }
  Reading Read() const { return {kName, chart_.statistic(), threshold_}; }
  const RecursiveCusum& chart() const { return chart_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, chart_)(2, threshold_);
  }

 private:
  static RecursiveCusum WithSpan(int span) {
    return RecursiveCusum(std::max(1, span / kCusumSpanPerTraining), span);
  }

  RecursiveCusum chart_;
  double threshold_ = Thresholds::kOff;
};

template <>
struct Registered<static_cast<int>(Detector::kCusum)> {
  using Chart = CusumChart;
};

}  // namespace breakwatch
