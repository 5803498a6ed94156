#pragma once

#include <array>
#include <vector>

#include "detectors/core/record.h"
#include "detectors/model/spec.h"
#include "detectors/regression/recursive_least_squares.h"

namespace breakwatch {

// The recursive regression of one regime: each deviation on the deviations before it, and on the
// baseline's own columns, so that it goes on correcting the baseline.
class Dynamics {
 public:
  struct Row {
    // Filled by the caller: the baseline's columns at Terms(row), and the next two.
    std::array<double, kMaxLags + kMaxRegressors + 2> columns;
    double deviation;
    double steps;  // Since the last row.

    // Filled by Predict.
    double error;
    double leverage;
    double inflation;  // The error's variance, relative to that after a single step.

    // The error's standard deviation, relative to the noise's.
    double Root() const { return std::sqrt(inflation + leverage); }
    double RecursiveResidual() const { return error / Root(); }
  };

  Dynamics() = default;

  // `autocorrelation` is that of neighbouring deviations; it carries forecasts across gaps.
  Dynamics(const ModelSpec& spec, std::size_t terms, double autocorrelation);

  double* Terms(Row& row) const { return row.columns.data() + lags_.size(); }

  // The part of Predict that fills in the lags and the inflation.
  void Recall(Row& row) const;

  void Predict(Row& row) const;
  void Learn(const Row& row, double weight = 1) {
    regression_.Update(ColumnsOf(row), row.deviation, weight / row.inflation);
  }
  // Makes the row's deviation the first lag.
  void Advance(const Row& row);

  // Direct access, for fits to a whole sample and for the usual row, which follows no gap.
  RecursiveLeastSquares& regression() { return regression_; }
  auto& lags() { return lags_; }  // The latest first.

  // The lags' coefficients, then the terms'.
  std::vector<double> Coefficients() const { return regression_.Coefficients(); }
  double intercept() const { return regression_.last_coefficient(); }
  Values ColumnsOf(const Row& row) const { return {row.columns.data(), regression_.regressors()}; }

  bool HasShape(std::size_t lags, std::size_t terms) const {
    return lags_.size() == lags && regression_.regressors() == lags + terms;
  }

  void PrefetchSpilled() const {
    regression_.PrefetchSpilled();
    lags_.PrefetchSpilled();
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, regression_)(2, lags_)(3, autocorrelation_)(4, differenced_);
  }

 private:
  void BridgeGap(Row& row) const;

  RecursiveLeastSquares regression_;
  SmallVector<2> lags_;
  double autocorrelation_ = 0;
  bool differenced_ = false;
};

}  // namespace breakwatch
