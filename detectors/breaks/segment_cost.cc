#include "detectors/breaks/segment_cost.h"

#include <algorithm>

#include "detectors/regression/least_squares.h"

namespace breakwatch {

SegmentCost::SegmentCost(Values y, Trend trend) : linear_(trend == Trend::kLinear) {
  // Removing the overall trend changes no cost, and keeps the running sums small.
  std::vector<double> centred(y.begin(), y.end());
  ProjectOut(OrthonormalBasis(TrendTerms(trend, y.size())), centred);
  sums_.resize(y.size() + 1);
  for (std::size_t t = 0; t < y.size(); ++t) {
    sums_[t + 1] = {sums_[t].value + centred[t], sums_[t].square + Square(centred[t]),
                    sums_[t].timed + static_cast<double>(t) * centred[t]};
  }
}

RegressionCost::RegressionCost(const Columns& x, Values y) {
  // Orthonormal columns and residuals give the same costs, with running sums of ordinary size.
  Columns columns = OrthonormalBasis(x);
  std::vector<double> residuals(y.begin(), y.end());
  ProjectOut(columns, residuals);
  columns.push_back(std::move(residuals));
  width_ = columns.size();
  moments_.resize(width_ * width_);
  sums_.resize((y.size() + 1) * moments_.size());
  const std::size_t cells = moments_.size();
  for (std::size_t i = 0; i < width_; ++i) {
    for (std::size_t j = i; j < width_; ++j) {  // Only the upper triangle is ever read.
      double sum = 0;
      for (std::size_t t = 0; t < y.size(); ++t) {
        sums_[(t + 1) * cells + i * width_ + j] = sum += columns[i][t] * columns[j][t];
      }
    }
  }
}

double RegressionCost::operator()(std::size_t start, std::size_t end) const {
  constexpr double kCollinear = 1e-13;  // The whole sample's pivots are 1.
  const std::size_t cells = moments_.size();
  const double* last = &sums_[end * cells];
  const double* first = &sums_[start * cells];
  if (width_ == 2) {  // One regressor is the usual case, and much quicker written out.
    const double length = last[0] - first[0];
    return std::max(
        last[3] - first[3] - (length > kCollinear ? Square(last[1] - first[1]) / length : 0), 0.0);
  }
  for (std::size_t cell = 0; cell < cells; ++cell) moments_[cell] = last[cell] - first[cell];
  for (std::size_t pivot = 0; pivot + 1 < width_; ++pivot) {
    const double* above = &moments_[pivot * width_];
    for (std::size_t i = pivot + 1; i < width_ && above[pivot] > kCollinear; ++i) {
      const double multiple = above[i] / above[pivot];
      for (std::size_t j = i; j < width_; ++j) moments_[i * width_ + j] -= multiple * above[j];
    }
  }
  return std::max(moments_.back(), 0.0);
}

}  // namespace breakwatch
