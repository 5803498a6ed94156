#include "detectors/regression/least_squares.h"

#include <Eigen/QR>
#include <algorithm>
#include <string>

#include "detectors/core/errors.h"
#include "detectors/core/vectorised.h"
#include "detectors/regression/nested_sums.h"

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
  const std::size_t size = x.size() + 1;
  const auto column = [&](std::size_t j) { return j < x.size() ? Values(x[j]) : y; };
  std::vector<double> moments(size * size);
  std::vector<double> sizes(size);
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = i; j < size; ++j) moments[i * size + j] = Dot(column(i), column(j));
    sizes[i] = moments[i * size + i];
  }
  return NestedSumsOfMoments(moments, sizes);
}

Columns OrthonormalBasis(const Columns& x) {
  Columns basis;
  for (std::vector<double> column : x) {
    const double length = std::sqrt(SumOfSquares(column));
    ProjectOut(basis, column);
    ProjectOut(basis, column);  // Gram-Schmidt needs a second pass to stay orthogonal.
    const double remainder = std::sqrt(SumOfSquares(column));
    if (!(remainder > kCollinear * length)) continue;
    ForEach(0, column.size(),
            [=, entries = column.data()](std::size_t i) { entries[i] /= remainder; });
    basis.push_back(std::move(column));
  }
  return basis;
}

void ProjectOut(const Columns& basis, std::span<double> y) {
  for (const auto& direction : basis) SubtractMultiple(Dot(direction, y), direction, y);
}

}  // namespace breakwatch
