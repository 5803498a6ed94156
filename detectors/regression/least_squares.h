#pragma once

#include <cstddef>
#include <vector>

#include "detectors/core/values.h"

namespace breakwatch {

struct LeastSquaresFit {
  std::vector<double> coefficients;
  std::vector<double> residuals;
  Columns inverse_moments;  // (X'X)^-1
  double residual_sum_of_squares = 0;
  double degrees_of_freedom = 0;

  double Variance() const { return residual_sum_of_squares / degrees_of_freedom; }
  double StandardError(std::size_t i) const {
    return std::sqrt(Variance() * inverse_moments[i][i]);
  }
  double TRatio(std::size_t i) const { return coefficients[i] / StandardError(i); }
};

// By Householder QR. Throws InfeasibleError if the columns are collinear or no degree of freedom is
// left.
LeastSquaresFit FitLeastSquares(const Columns& x, Values y);

// The residual sums of squares of `y` on none, the first, the first two, ... and all of the
// columns, from one pass over the data. A collinear column adds nothing. It works from cross
// products, so the data should be centred; sums below 1e-12 of the first are not resolved.
std::vector<double> NestedResidualSums(const Columns& x, Values y);

// An orthonormal basis of the columns' span, which has fewer columns if some are collinear.
Columns OrthonormalBasis(const Columns& x);

// Removes from `y` its projection on an orthonormal basis.
void ProjectOut(const Columns& basis, std::span<double> y);

}  // namespace breakwatch
