#pragma once

#include <array>
#include <cassert>
#include <cstddef>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "detectors/core/record.h"
#include "detectors/core/small_vector.h"
#include "detectors/core/values.h"
#include "detectors/regression/design.h"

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

  // As after an Update for each row, but many times faster. `weights` are all 1 if empty. Leaves in
  // `design` what is left of each column after those before it; of the target, the residuals.
  RecursiveLeastSquares(Design& design, Values weights);

  // Prediction::leverage for each row of the design that this has just been made from.
  Scratch Leverages(const Design& design) const;

  Prediction Predict(Values x, double y) const;

  // Takes in a row whose error has variance 1 / weight. Returns its recursive residual, or nothing
  // if the row was spent on identifying a coefficient.
  std::optional<double> Update(Values x, double y, double weight = 1);

  // Predict, Update and last_coefficient, unrolled if the number of regressors is known when
  // compiling.
  template <std::size_t kSize>
  Prediction PredictInline(std::span<const double, kSize> x, double y) const;
  template <std::size_t kSize>
  std::optional<double> UpdateInline(std::span<const double, kSize> x, double y, double weight);
  template <std::size_t kSize>
  double LastCoefficientInline() const {
    return factors_.Fixed<FactorCount(kSize)>().back();
  }

  // A regressor that so far repeats the ones before it gets the coefficient 0.
  std::vector<double> Coefficients() const { return Coefficients(size_); }

  // Those of the regression on the first `count` regressors alone.
  std::vector<double> Coefficients(std::size_t count) const;

  // Coefficients().back(), at no cost.
  double last_coefficient() const { return factors_[factors_.size() - 1]; }
  double residual_sum_of_squares() const { return residual_sum_; }
  std::size_t regressors() const { return size_; }

  void PrefetchSpilled() const { factors_.PrefetchSpilled(); }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(size_, factors_, residual_sum_);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(size_ <= kMaxRegressors && factors_.size() == FactorCount(size_));
    }
  }

 private:
  // Less than this share of a regressor is rounding error, left by eliminating the earlier ones.
  // Spending a pivot on it would give a constant or repeated regressor an enormous coefficient.
  static constexpr double kCollinear = 1e-11;

  static constexpr std::size_t FactorCount(std::size_t size) {
    return size == std::dynamic_extent ? size : size * (size + 3) / 2;
  }

  static bool Cancelled(double remainder, double original) {
    return std::abs(remainder) <= kCollinear * std::abs(original);
  }

  template <std::size_t kSize>
  using Row = std::array<double, std::min(kSize, kMaxRegressors) + 1>;

  std::size_t size_;
  double residual_sum_ = 0;
  // Row i holds D[i], then R[i][i+1..k), then the rotated target. Three regressors fit in line.
  SmallVector<9> factors_;
};

// Loops this short must be unrolled outright. Vectorised, they pass the row through memory, which
// makes an observation half as slow again.

template <std::size_t kSize>
inline RecursiveLeastSquares::Prediction RecursiveLeastSquares::PredictInline(
    std::span<const double, kSize> x, double y) const {
  const std::size_t size = x.size();
  assert(size == size_);
  Row<kSize> row;
  for (std::size_t i = 0; i < size; ++i) row[i] = x[i];
  row[size] = y;
  double leverage = 0;
  const double* factor = factors_.Fixed<FactorCount(kSize)>().data();
#pragma GCC unroll 5
  for (std::size_t i = 0; i < size; factor += size - i + 1, ++i) {
    const double pivot = row[i];
    if (!(factor[0] > 0)) [[unlikely]] {
      if (!Cancelled(pivot, x[i])) leverage = std::numeric_limits<double>::infinity();
      continue;
    }
    leverage += pivot * pivot / factor[0];
#pragma GCC unroll 5
    for (std::size_t j = i + 1; j <= size; ++j) row[j] -= pivot * factor[j - i];
  }
  return {.error = row[size], .leverage = leverage};
}

template <std::size_t kSize>
inline std::optional<double> RecursiveLeastSquares::UpdateInline(std::span<const double, kSize> x,
                                                                 double y, double weight) {
  const std::size_t size = x.size();
  assert(size == size_);
  Row<kSize> row;
  for (std::size_t i = 0; i < size; ++i) row[i] = x[i];
  row[size] = y;
  double* factor = factors_.Fixed<FactorCount(kSize)>().data();
#pragma GCC unroll 5
  for (std::size_t i = 0; i < size; factor += size - i + 1, ++i) {
    if (!(weight > 0)) break;
    const double pivot = row[i];
    const double grown = factor[0] + weight * pivot * pivot;
    if (!(factor[0] > 0) && (grown == 0 || Cancelled(pivot, x[i]))) [[unlikely]] {
      continue;
    }
    const double cosine = factor[0] / grown;
    const double sine = weight * pivot / grown;
    factor[0] = grown;
    weight *= cosine;
#pragma GCC unroll 5
    for (std::size_t j = i + 1; j <= size; ++j) {
      const double entry = row[j];
      row[j] -= pivot * factor[j - i];
      factor[j - i] = cosine * factor[j - i] + sine * entry;
    }
  }
  if (weight == 0) return std::nullopt;
  residual_sum_ += weight * Square(row[size]);
  return std::sqrt(weight) * row[size];
}

}  // namespace breakwatch
