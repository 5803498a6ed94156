#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <stdexcept>

#include "detectors/core/small_vector.h"
#include "detectors/sequential/chart.h"
#include "detectors/sequential/run_lengths.h"

namespace breakwatch {

// The moving sum of the last `window` N(0, 1) scores, scaled to unit variance.
class Mosum {
 public:
  explicit Mosum(std::size_t window = 4)
      : scores_(window), scale_(1 / std::sqrt(static_cast<double>(window))) {
    if (window == 0) throw std::invalid_argument("a MOSUM window must hold at least one score");
  }

  void Update(double score) {
    sum_ += score - scores_[next_];
    scores_[next_] = score;
    next_ = next_ + 1 < scores_.size() ? next_ + 1 : 0;
    if (++updates_ == 0) [[unlikely]] {
      // A sum begun afresh now and then keeps rounding error from piling up for years.
      sum_ = std::accumulate(scores_.begin(), scores_.end(), 0.0);
    }
  }
  void Reset() {
    std::fill(scores_.begin(), scores_.end(), 0.0);
    sum_ = 0;
    next_ = 0;
    updates_ = 0;
  }

  double sum() const { return sum_; }
  double statistic() const { return std::abs(sum_) * scale_; }

  void PrefetchSpilled() const { scores_.PrefetchSpilled(next_); }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(scores_, sum_, next_, updates_);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(next_ < scores_.size());
      scale_ = 1 / std::sqrt(static_cast<double>(scores_.size()));
    }
  }

 private:
  SmallVector<4> scores_;
  double scale_;
  double sum_ = 0;
  std::uint32_t next_ = 0;
  std::uint16_t updates_ = 0;  // It wraps around.
};

// Its entry in the registry.
class MosumChart {
 public:
  static constexpr std::string_view kName = "mosum";
  static constexpr std::array kParameters{
      Parameter{"window", 1, 1000, &DetectorOptions::mosum_window},
      ThresholdParameter(&DetectorOptions::mosum_threshold)};
  static constexpr double kShare = 0.13;

  static void Calibrate(const DetectorOptions& options, const Budget& budget, Thresholds& out) {
    out.mosum = MosumThreshold(options.mosum_window, kShare * budget.rate_per_share);
  }
  static void Fix(double threshold, Thresholds& out) { out.mosum = threshold; }

  MosumChart() = default;
  MosumChart(const DetectorOptions& options, const Thresholds& thresholds)
      : chart_(options.mosum_window), threshold_(thresholds.mosum) {}

  bool Update(double score, bool /*spread_known*/) {
    chart_.Update(score);
    return chart_.statistic() > threshold_;
  }
  void Reset() { chart_.Reset(); }
  Reading Read() const { return {kName, chart_.statistic(), threshold_}; }
  const Mosum& chart() const { return chart_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, chart_)(2, threshold_);
  }

 private:
  Mosum chart_;
  double threshold_ = Thresholds::kOff;
};

template <>
struct Registered<static_cast<int>(Detector::kMosum)> {
  using Chart = MosumChart;
};

}  // namespace breakwatch
