#pragma once

#include <array>
#include <vector>

#include "detectors/core/boxed.h"
#include "detectors/sequential/chart.h"

namespace breakwatch {

// FOCuS (Romano, Eckley, Fearnhead and Rigaill, 2023): the log likelihood ratio for a shift in the
// mean of N(0, 1) scores, maximised over its size and its date. With S the sum of the scores, that
// is the largest (S[n] - S[k])^2 / (2 (n - k)).
//
// Only the corners of the convex hull of the points (k, S[k]) can ever give the maximum, so the
// others are pruned. About log n are left on each side.
class Focus {
 public:
  void Update(double score);
  void Reset() { *this = Focus(); }

  double statistic() const { return statistic_; }
  std::size_t candidates() const { return sides_[0].size() + sides_[1].size(); }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, sides_)(2, statistic_);
  }

 private:
  // The scores since one candidate date, with the side's sign.
  struct Run {
    double sum = 0;
    double length = 0;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(sum, length);
    }
  };

  std::array<std::vector<Run>, 2> sides_;  // Oldest first; their means rise.
  double statistic_ = 0;
};

// The threshold at which it raises `rate` false alarms per observation.
double FocusThreshold(double rate);

// Its entry in the registry.
class FocusChart {
 public:
  static constexpr std::string_view kName = "focus";
  static constexpr std::array kParameters{ThresholdParameter()};
  static constexpr double kShare = 0.4;

  static void Calibrate(const DetectorOptions& /*options*/, const Budget& budget, Thresholds& out) {
    Fix(FocusThreshold(kShare * budget.rate_per_share), out);
  }
  static void Fix(double threshold, Thresholds& out) { out.others[std::string(kName)] = threshold; }

  FocusChart() = default;
  FocusChart(const DetectorOptions& /*options*/, const Thresholds& thresholds)
      : threshold_(thresholds.Other(kName)) {
    if (threshold_ != Thresholds::kOff) chart_ = Boxed(Focus());
  }

  bool Update(double score, bool /*spread_known*/) {
    if (!chart_) return false;
    chart_->Update(score);
    return chart_->statistic() > threshold_;
  }
  void Reset() {
    if (chart_) chart_->Reset();
  }
  Reading Read() const { return {kName, chart_ ? chart_->statistic() : 0, threshold_}; }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, chart_)(2, threshold_);
  }

 private:
  Boxed<Focus> chart_;  // Absent while it is off.
  double threshold_ = Thresholds::kOff;
};

template <>
struct Registered<7> {
  using Chart = FocusChart;
};

}  // namespace breakwatch
