#include "detectors/model/dynamics.h"

#include <algorithm>

namespace breakwatch {

Dynamics::Dynamics(const ModelSpec& spec, std::size_t terms, double autocorrelation)
    : regression_(spec.lags + terms),
      lags_(spec.lags),
      autocorrelation_(autocorrelation),
      differenced_(spec.form == Form::kDifference) {}

void Dynamics::Recall(Row& row) const {
  for (std::size_t j = 0; j < lags_.size(); ++j) row.columns[j] = lags_[j];
  row.inflation = 1;
  if (row.steps > 1 && !lags_.empty()) BridgeGap(row);
}

void Dynamics::Predict(Row& row) const {
  Recall(row);
  const auto [error, leverage] = regression_.Predict(ColumnsOf(row), row.deviation);
  row.error = Bounded(error);
  row.leverage = std::abs(Bounded(leverage));
}

// The forecast of an AR(1) across g steps, and its variance; longer autoregressions borrow both.
void Dynamics::BridgeGap(Row& row) const {
  constexpr double kLongestMemory = 200;
  const int steps = static_cast<int>(std::min(row.steps, kLongestMemory));
  double response = 1;  // To a shock j steps back; in differences, cumulated.
  double carried = 1;
  double variance = 1;
  for (int j = 1; j < steps; ++j) {
    response *= autocorrelation_;
    carried = differenced_ ? carried + response : response;
    variance += Square(carried);
  }
  const double share = differenced_ ? carried / std::sqrt(row.steps) : carried;
  for (std::size_t j = 0; j < lags_.size(); ++j) row.columns[j] *= share;
  row.inflation = differenced_ ? variance / steps : variance;
}

void Dynamics::Advance(const Row& row) {
  if (lags_.empty()) return;
  const double latest =
      differenced_ && row.steps > 1 ? row.deviation / std::sqrt(row.steps) : row.deviation;
  // The deviations of the steps that were missed lie on a line between the known ones.
  const double earlier = lags_[0];
  for (double back = std::min(row.steps, CountOf(lags_)) - 1; back >= 0; --back) {
    for (std::size_t j = lags_.size() - 1; j > 0; --j) lags_[j] = lags_[j - 1];
    lags_[0] = back == 0 || differenced_ ? latest : std::lerp(latest, earlier, back / row.steps);
  }
}

}  // namespace breakwatch
