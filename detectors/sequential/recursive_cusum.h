#pragma once

#include <cmath>
#include <cstdint>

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
  }

 private:
  std::int64_t training_;
  std::int64_t span_;
  std::int64_t count_ = 0;
  double sum_ = 0;
};

}  // namespace breakwatch
