#include "detectors/regression/recursive_least_squares.h"

#include <stdexcept>
#include <string>

#include "detectors/core/vectorised.h"

namespace breakwatch {

RecursiveLeastSquares::RecursiveLeastSquares(std::size_t regressors) : size_(regressors) {
  if (regressors > kMaxRegressors) {
    throw std::invalid_argument("a recursive regression takes at most " +
                                std::to_string(kMaxRegressors) + " regressors");
  }
  factors_ = decltype(factors_)(FactorCount(size_));
}

// Modified Gram-Schmidt gives the same factors as the rotations, and as stably (Bjorck, 1967), but
// works on whole columns.
RecursiveLeastSquares::RecursiveLeastSquares(Design& design, Values weights)
    : RecursiveLeastSquares(design.regressors()) {
  Scratch products(weights.size());
  const auto weigh = [&](Values column) {
    if (weights.empty()) return column;
    ForEach(0, column.size(),
            [=, out = products.data()](std::size_t row) { out[row] = weights[row] * column[row]; });
    return Values(products);
  };
  Row<kMaxRegressors> removed;  // From each column's sum of squares so far.
  std::fill_n(removed.begin(), size_ + 1, 0.0);
  // Each coefficient uses up a row. Once they are spent, all that is left of a column is rounding.
  double unspent = weights.empty() ? static_cast<double>(design.rows())
                                   : SumOver(0, weights.size(), [=](std::size_t row) {
                                       return weights[row] > 0 ? 1.0 : 0.0;
                                     });
  double* factor = factors_.data();
  for (std::size_t i = 0; i < size_ && unspent > 0; factor += size_ - i + 1, ++i) {
    const Values pivots = design.Column(i);
    const Values weighted = weigh(pivots);
    const double length = Dot(weighted, pivots);
    if (!(length > Square(kCollinear) * removed[i])) continue;
    factor[0] = length;
    --unspent;
    for (std::size_t j = i + 1; j <= size_; ++j) {
      const double overlap = Dot(weighted, design.Column(j));
      factor[j - i] = overlap / length;
      removed[j] += factor[j - i] * overlap;
      SubtractMultiple(factor[j - i], pivots, design.Column(j));
    }
  }
  residual_sum_ = Dot(weigh(design.Target()), design.Target());
}

Scratch RecursiveLeastSquares::Leverages(const Design& design) const {
  Scratch leverages(design.rows(), 0.0);
  const double* factor = factors_.data();
  for (std::size_t i = 0; i < size_; factor += size_ - i + 1, ++i) {
    if (factor[0] == 0) continue;
    const Values pivots = design.Column(i);
    const double scale = 1 / std::sqrt(factor[0]);
    ForEach(0, pivots.size(), [=, out = leverages.data()](std::size_t row) {
      out[row] += Square(scale * pivots[row]);
    });
  }
  return leverages;
}

RecursiveLeastSquares::Prediction RecursiveLeastSquares::Predict(Values x, double y) const {
  return PredictInline(x, y);
}

std::optional<double> RecursiveLeastSquares::Update(Values x, double y, double weight) {
  return UpdateInline(x, y, weight);
}

std::vector<double> RecursiveLeastSquares::Coefficients(std::size_t count) const {
  assert(count <= size_);
  std::vector<double> coefficients(count);
  const double* factor = factors_.data() + factors_.size();
  for (std::size_t i = size_; i-- > 0;) {
    factor -= size_ - i + 1;
    if (i >= count) continue;
    coefficients[i] = factor[size_ - i];
    for (std::size_t j = i + 1; j < count; ++j) coefficients[i] -= factor[j - i] * coefficients[j];
  }
  return coefficients;
}

}  // namespace breakwatch
