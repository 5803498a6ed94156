#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <stdexcept>

#include "detectors/core/small_vector.h"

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
    lap_sum_ += score;
    scores_[next_] = score;
    if (++next_ == scores_.size()) {
      // A sum begun afresh each lap keeps rounding error from piling up for years.
      sum_ = lap_sum_;
      lap_sum_ = 0;
      next_ = 0;
    }
  }
  void Reset() {
    std::fill(scores_.begin(), scores_.end(), 0.0);
    sum_ = lap_sum_ = 0;
    next_ = 0;
  }

  double sum() const { return sum_; }
  double statistic() const { return std::abs(sum_) * scale_; }

  void PrefetchSpilled() const { scores_.PrefetchSpilled(next_); }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(scores_, scale_, sum_, lap_sum_, next_);
  }

 private:
  SmallVector<4> scores_;
  double scale_;
  double sum_ = 0;
  double lap_sum_ = 0;
  std::size_t next_ = 0;
};

}  // namespace breakwatch
