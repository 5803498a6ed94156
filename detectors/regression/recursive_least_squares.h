#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "detectors/core/values.h"

namespace breakwatch {

// Least squares, one row at a time, by Gentleman's (1973) Givens rotations. It keeps the factors of
// X'X = R'DR and never X'X or its inverse, so a time trend does not wear it down. Work per row is
// O(k^2) for k regressors, with no allocation.
class RecursiveLeastSquares {
 public:
  static constexpr std::size_t kMaxRegressors = 48;

  struct Prediction {
    double error = 0;     // y - x'b
    double leverage = 0;  // x'(X'X)^-1 x; infinite if the past rows cannot predict this one

    // Brown, Durbin and Evans (1975): independent, with the errors' variance, if b is constant.
    double RecursiveResidual() const { return error / std::sqrt(1 + leverage); }
  };

  explicit RecursiveLeastSquares(std::size_t regressors = 0);

  Prediction Predict(Values x, double y) const;

  // Takes in a row whose error has variance 1 / weight. Returns its recursive residual, or nothing
  // if the row was spent on identifying a coefficient.
  std::optional<double> Update(Values x, double y, double weight = 1);

  // A regressor that so far repeats the ones before it gets the coefficient 0.
  std::vector<double> Coefficients() const { return Coefficients(size_); }

  // Those of the regression on the first `count` regressors alone.
  std::vector<double> Coefficients(std::size_t count) const;

  // Coefficients().back(), at no cost.
  double last_coefficient() const { return factors_.back(); }
  double residual_sum_of_squares() const { return residual_sum_; }
  std::size_t regressors() const { return size_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(size_, factors_, residual_sum_);
  }

 private:
  std::size_t size_;
  // Row i holds D[i], then R[i][i+1..k), then the rotated target.
  std::vector<double> factors_;
  double residual_sum_ = 0;
};

}  // namespace breakwatch
