#pragma once

#include <algorithm>
#include <vector>

#include "detectors/core/values.h"

namespace breakwatch {

// The weighted regression of any stretch of `y` on a constant and `x`, in constant time. Without
// `x` it is on the constant alone, and without `weights` all rows count alike.
class WeightedLines {
 public:
  struct Line {
    double x = 0;  // The means, through which it passes.
    double y = 0;
    double slope = 0;
    double leverage = 0;  // The noise's variance over the slope's.
    double cost = 0;      // The residual sum of squares.

    double At(double at) const { return y + slope * (at - x); }
  };

  WeightedLines(Values y, Values x, Values weights) : centre_(Mean(y)), sums_(y.size() + 1) {
    for (std::size_t t = 0; t < y.size(); ++t) {
      const double w = weights.empty() ? 1 : weights[t];
      const double u = x.empty() ? 0 : x[t];
      const double v = y[t] - centre_;
      const Sums& s = sums_[t];
      sums_[t + 1] = {s.w + w,          s.x + w * u,      s.y + w * v,
                      s.xx + w * u * u, s.xy + w * u * v, s.yy + w * v * v};
    }
  }

  // For the positions from `start` up to but not including `end`.
  Line Fit(std::size_t start, std::size_t end) const {
    const Sums& a = sums_[start];
    const Sums& b = sums_[end];
    const double w = b.w - a.w;
    const double x = (b.x - a.x) / w;
    const double y = (b.y - a.y) / w;
    const double xx = b.xx - a.xx - w * x * x;
    const double xy = b.xy - a.xy - w * x * y;
    const bool varies = xx > 1e-14 * b.xx;
    const double slope = varies ? xy / xx : 0;
    return {x, y + centre_, slope, varies ? xx : 0,
            std::max(0.0, b.yy - a.yy - w * y * y - slope * xy)};
  }
  double operator()(std::size_t start, std::size_t end) const { return Fit(start, end).cost; }

  // Each row's value on the line of its segment. `x` is as it was given.
  std::vector<double> Fitted(Values x, const std::vector<std::size_t>& breaks) const {
    std::vector<double> fitted;
    for (std::size_t i = 0; i <= breaks.size(); ++i) {
      const std::size_t end = i < breaks.size() ? breaks[i] : sums_.size() - 1;
      const Line line = Fit(fitted.size(), end);
      while (fitted.size() < end) fitted.push_back(line.At(x.empty() ? 0 : x[fitted.size()]));
    }
    return fitted;
  }

 private:
  struct Sums {
    double w = 0, x = 0, y = 0, xx = 0, xy = 0, yy = 0;
  };

  double centre_;
  std::vector<Sums> sums_;
};

}  // namespace breakwatch
