#include "detectors/regression/least_squares.h"

#include <Eigen/QR>
#include <algorithm>
#include <string>

#include "detectors/core/errors.h"

namespace breakwatch {
namespace {

// A column is collinear if less than this share of its length lies outside the earlier ones' span.
constexpr double kCollinear = 1e-11;

Eigen::Map<const Eigen::VectorXd> View(Values x) {
  return {x.data(), static_cast<Eigen::Index>(x.size())};
}

Eigen::Map<Eigen::VectorXd> Edit(std::vector<double>& x) {
  return {x.data(), static_cast<Eigen::Index>(x.size())};
}

}  // namespace

LeastSquaresFit FitLeastSquares(const Columns& x, Values y) {
  const auto rows = static_cast<Eigen::Index>(y.size());
  const auto size = static_cast<Eigen::Index>(x.size());
  if (rows <= size) {
    throw InfeasibleError("too few observations: the regression has " + std::to_string(rows) +
                          " rows for " + std::to_string(size) + " coefficients");
  }
  Eigen::MatrixXd design(rows, size);
  for (Eigen::Index j = 0; j < size; ++j) design.col(j) = View(x[j]);
  const Eigen::HouseholderQR<Eigen::Ref<Eigen::MatrixXd>> qr(design);
  for (Eigen::Index j = 0; j < size; ++j) {
    if (!(std::abs(design(j, j)) > kCollinear * View(x[j]).norm())) {
      throw InfeasibleError("the regressors are collinear: one is constant or repeats the others");
    }
  }

  LeastSquaresFit fit{.coefficients = std::vector<double>(x.size()),
                      .residuals = {y.begin(), y.end()},
                      .inverse_moments = Columns(x.size(), std::vector<double>(x.size())),
                      .degrees_of_freedom = static_cast<double>(rows - size)};
  Eigen::MatrixXd inverse_root = Eigen::MatrixXd::Identity(size, size);
  if (size > 0) {
    Edit(fit.coefficients) = qr.solve(View(y));
    design.topRows(size).triangularView<Eigen::Upper>().solveInPlace(inverse_root);
  }
  for (Eigen::Index j = 0; j < size; ++j) {
    Edit(fit.residuals) -= fit.coefficients[j] * View(x[j]);
    Edit(fit.inverse_moments[j]) = inverse_root.lazyProduct(inverse_root.row(j).transpose());
  }
  fit.residual_sum_of_squares = View(fit.residuals).squaredNorm();
  return fit;
}

std::vector<double> NestedResidualSums(const Columns& x, Values y) {
  constexpr double kResolution = 1e-12;
  const std::size_t size = x.size();
  const auto column = [&](std::size_t j) { return j < size ? Values(x[j]) : y; };
  Columns moments(size + 1, std::vector<double>(size + 1));
  std::vector<double> floors(size + 1);
  for (std::size_t i = 0; i <= size; ++i) {
    for (std::size_t j = i; j <= size; ++j) moments[i][j] = View(column(i)).dot(View(column(j)));
    floors[i] = kResolution * moments[i][i];
  }
  // After eliminating i columns, the last diagonal entry is the sum that they leave.
  std::vector<double> sums{moments[size][size]};
  for (std::size_t pivot = 0; pivot < size; ++pivot) {
    for (std::size_t i = pivot + 1; i <= size && moments[pivot][pivot] > floors[pivot]; ++i) {
      const double multiple = moments[pivot][i] / moments[pivot][pivot];
      for (std::size_t j = i; j <= size; ++j) moments[i][j] -= multiple * moments[pivot][j];
    }
    sums.push_back(std::max(moments[size][size], floors[size]));
  }
  return sums;
}

Columns OrthonormalBasis(const Columns& x) {
  Columns basis;
  for (std::vector<double> column : x) {
    const double length = View(column).norm();
    ProjectOut(basis, column);
    ProjectOut(basis, column);  // Gram-Schmidt needs a second pass to stay orthogonal.
    const double remainder = View(column).norm();
    if (!(remainder > kCollinear * length)) continue;
    Edit(column) /= remainder;
    basis.push_back(std::move(column));
  }
  return basis;
}

void ProjectOut(const Columns& basis, std::vector<double>& y) {
  for (const auto& direction : basis) Edit(y) -= View(direction).dot(View(y)) * View(direction);
}

}  // namespace breakwatch
