#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "detectors/core/record.h"
#include "detectors/core/values.h"

namespace breakwatch {

// Page's charts on each regressor's score: the residual times the regressor (Zeileis, 2005). A
// coefficient that moves leaves the residuals' mean at 0, and hardly widens them.
class ScoreCharts {
 public:
  // The change that they are tuned to, in the residual's standard deviations per the regressor's.
  static constexpr double kShift = 0.4;

  // `score` is the residual as N(0, 1). The regressors are known before it, so that each term is a
  // log likelihood ratio whatever they do.
  void Update(double score, Values regressors) {
    constexpr double kMemory = 200;
    constexpr double kFewest = 10;
    constexpr double kLargestWeight = 3;
    charts_.resize(regressors.size());
    count_ = std::min(count_ + 1, kMemory);
    for (std::size_t j = 0; j < charts_.size(); ++j) {
      Chart& chart = charts_[j];
      const double distance = Bounded(regressors[j] - chart.mean);
      if (count_ > kFewest && chart.variance > 0) {
        const double shift = kShift * std::clamp(distance / std::sqrt(chart.variance),
                                                 -kLargestWeight, kLargestWeight);
        chart.rise = std::max(0.0, chart.rise + shift * (score - shift / 2));
        chart.fall = std::max(0.0, chart.fall - shift * (score + shift / 2));
      }
      chart.mean += distance / count_;
      chart.variance += ((1 - 1 / count_) * Square(distance) - chart.variance) / count_;
    }
  }
  void Reset() {
    for (Chart& chart : charts_) chart.rise = chart.fall = 0;
  }

  // The largest log likelihood ratio.
  double statistic() const {
    double largest = 0;
    for (const Chart& chart : charts_) largest = std::max({largest, chart.rise, chart.fall});
    return largest;
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, charts_)(2, count_);
    if constexpr (Archive::kReads) ArchiveReader::Require(count_ >= 0);
  }

 private:
  struct Chart {
    double mean = 0;  // Of the regressor.
    double variance = 0;
    double rise = 0;
    double fall = 0;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(mean, variance, rise, fall);
    }
  };

  std::vector<Chart> charts_;
  double count_ = 0;
};

}  // namespace breakwatch
