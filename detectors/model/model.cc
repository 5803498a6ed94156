// The path of each observation through a Model. model_fitting.cc has its fit to a sample.

#include "detectors/model/model.h"

#include <algorithm>
#include <numeric>

namespace breakwatch {
namespace {

// Past this leverage the regression cannot yet predict the row.
constexpr double kLargestLeverage = 1e6;

}  // namespace

double Model::persistence() const {
  const Values coefficients = autoregression();
  return std::accumulate(coefficients.begin(), coefficients.end(), 0.0);
}

void Model::Predict(const Point& point, Forecast& forecast) const {
  Dynamics::Row& row = forecast.row;
  row.deviation =
      baseline_.Deviation({Adjusted(point), point.time, point.regressors},
                          {last_value_, last_time_, last_regressors_}, dynamics_.Terms(row));
  row.steps = regular_ ? point.time - last_time_ : 1;
  dynamics_.Predict(row);
  forecast.residual = row.RecursiveResidual();
  forecast.surprise = scorer_.Studentise(forecast.residual);
}

double Model::Displacement(const Forecast& forecast) const {
  return forecast.row.error * (spec_.form == Form::kDifference ? std::sqrt(forecast.row.steps) : 1);
}

double Model::Expected(Point point) const {
  // Starting from an ordinary value keeps a wild one's size from swamping the digits.
  point.value = last_value_;
  Forecast forecast;
  Predict(point, forecast);
  return point.value - Displacement(forecast);
}

double Model::Level() const {
  const Point last{last_value_, last_time_, last_regressors_};
  return baseline_.Expected(last, last);
}

Model::Evidence Model::Absorb(const Point& point, const Forecast& forecast, Random& random) {
  const Dynamics::Row& row = forecast.row;
  Evidence evidence;
  if (!scorer_.exact() && row.leverage < kLargestLeverage) {
    evidence.score = scorer_.Score(forecast.residual, AnchorShift(), random);
    if (classical_) {
      const double error = row.deviation - Dot(fitted_coefficients_, dynamics_.ColumnsOf(row));
      evidence.classical_alarm = classical_->Update(error / std::sqrt(row.inflation));
    }
  }
  dynamics_.Learn(row);
  Pass(point, forecast);
  return evidence;
}

// Predict and Absorb, operation for operation, with loops of known length.
template <std::size_t kLags, std::size_t kTerms>
[[gnu::flatten]] double Model::AbsorbPlainAs(double value, double time, Random& random) {
  const Point now{Adjusted({value, time}), time};
  const std::span lags = dynamics_.lags().first<kLags>();
  std::array<double, kLags + kTerms> columns;
  for (std::size_t j = 0; j < kLags; ++j) columns[j] = lags[j];
  const double deviation = baseline_.DeviationInline(now, {last_value_, last_time_}, 0,
                                                     std::span(columns).template last<kTerms>());
  const std::span<const double, kLags + kTerms> row(columns);
  RecursiveLeastSquares& regression = dynamics_.regression();
  const RecursiveLeastSquares::Prediction prediction = regression.PredictInline(row, deviation);
  const double residual = prediction.RecursiveResidual();
  if (!(prediction.leverage < kLargestLeverage && scorer_.Tame(residual))) [[unlikely]] {
    return kNotPlain;
  }

  const double score = scorer_.Score(residual, AnchorShift(), random);
  regression.UpdateInline(row, deviation, 1);
  for (std::size_t j = 0; j < kLags; ++j) lags[j] = j == 0 ? deviation : columns[j - 1];
  last_value_ = now.value;
  last_time_ = time;
  return score;
}

double Model::AbsorbPlain(double value, double time, Random& random) {
  if (!plain_ || (spec_.lags > 0 && regular_ && time - last_time_ != 1)) return kNotPlain;
  const bool trend = spec_.form == Form::kTrend;
  switch (spec_.lags) {
    case 0:
      return trend ? AbsorbPlainAs<0, 2>(value, time, random)
                   : AbsorbPlainAs<0, 1>(value, time, random);
    case 1:
      return trend ? AbsorbPlainAs<1, 2>(value, time, random)
                   : AbsorbPlainAs<1, 1>(value, time, random);
    case 2:
      return trend ? AbsorbPlainAs<2, 2>(value, time, random)
                   : AbsorbPlainAs<2, 1>(value, time, random);
    case 3:
      return trend ? AbsorbPlainAs<3, 2>(value, time, random)
                   : AbsorbPlainAs<3, 1>(value, time, random);
    default:
      return kNotPlain;
  }
}

void Model::Pass(const Point& point, const Forecast& forecast) {
  dynamics_.Advance(forecast.row);
  last_value_ = Adjusted(point);
  last_time_ = point.time;
  for (std::size_t j = 0; j < last_regressors_.size(); ++j) {
    last_regressors_[j] = point.regressors[j];
  }
}

}  // namespace breakwatch
