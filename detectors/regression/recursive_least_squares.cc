#include "detectors/regression/recursive_least_squares.h"

#include <algorithm>
#include <array>
#include <cassert>
#include <limits>
#include <stdexcept>
#include <string>

namespace breakwatch {
namespace {

using Row = std::array<double, RecursiveLeastSquares::kMaxRegressors + 1>;

// Whether eliminating the earlier regressors left only rounding error of this one. Spending a pivot
// on that would give a constant or repeated regressor an enormous coefficient.
bool Cancelled(double remainder, double original) {
  constexpr double kCollinear = 1e-11;
  return std::abs(remainder) <= kCollinear * std::abs(original);
}

void Load(Values x, double y, Row& row) {
  for (std::size_t i = 0; i < x.size(); ++i) row[i] = x[i];
  row[x.size()] = y;
}

}  // namespace

RecursiveLeastSquares::RecursiveLeastSquares(std::size_t regressors) : size_(regressors) {
  if (regressors > kMaxRegressors) {
    throw std::invalid_argument("a recursive regression takes at most " +
                                std::to_string(kMaxRegressors) + " regressors");
  }
  factors_.resize(size_ * (size_ + 3) / 2);
}

RecursiveLeastSquares::Prediction RecursiveLeastSquares::Predict(Values x, double y) const {
  assert(x.size() == size_);
  Row row;
  Load(x, y, row);
  double leverage = 0;
  const double* factor = factors_.data();
  for (std::size_t i = 0; i < size_; factor += size_ - i + 1, ++i) {
    const double pivot = row[i];
    if (factor[0] == 0) {
      if (!Cancelled(pivot, x[i])) leverage = std::numeric_limits<double>::infinity();
      continue;
    }
    leverage += pivot * pivot / factor[0];
    for (std::size_t j = i + 1; j <= size_; ++j) row[j] -= pivot * factor[j - i];
  }
  return {.error = row[size_], .leverage = leverage};
}

std::optional<double> RecursiveLeastSquares::Update(Values x, double y, double weight) {
  assert(x.size() == size_);
  Row row;
  Load(x, y, row);
  double* factor = factors_.data();
  for (std::size_t i = 0; i < size_ && weight > 0; factor += size_ - i + 1, ++i) {
    const double pivot = row[i];
    if (factor[0] == 0 && Cancelled(pivot, x[i])) continue;
    const double grown = factor[0] + weight * pivot * pivot;
    if (grown == 0) continue;
    const double cosine = factor[0] / grown;
    const double sine = weight * pivot / grown;
    factor[0] = grown;
    weight *= cosine;
    for (std::size_t j = i + 1; j <= size_; ++j) {
      const double entry = row[j];
      row[j] -= pivot * factor[j - i];
      factor[j - i] = cosine * factor[j - i] + sine * entry;
    }
  }
  if (weight == 0) return std::nullopt;
  residual_sum_ += weight * Square(row[size_]);
  return std::sqrt(weight) * row[size_];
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
