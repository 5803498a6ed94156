// The path of each observation through a Model. model_fitting.cc has its fit to a sample.

#include "detectors/model/model.h"

#include <algorithm>
#include <numeric>

namespace breakwatch {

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
    evidence.score =
        scorer_.Score(row.error, row.Root(), AnchorShift(dynamics_.intercept()), random);
    if (classical_) {
      const double error = row.deviation - Dot(fitted_coefficients_, dynamics_.ColumnsOf(row));
      evidence.classical_alarm = classical_->Update(error / std::sqrt(row.inflation));
    }
  }
  dynamics_.Learn(row);
  Pass(point, forecast);
  return evidence;
}

void Model::Pass(const Point& point, const Forecast& forecast) {
  dynamics_.Advance(forecast.row);
  last_value_ = Adjusted(point);
  last_time_ = point.time;
  for (std::size_t j = 0; j < last_regressors_.size(); ++j) {
    last_regressors_[j] = point.regressors[j];
  }
}

void Model::FinishLoading() {
  const std::size_t lags = spec_.lags;
  ArchiveReader::Require(
      baseline_.form() == spec_.form && baseline_.terms() > 0 &&
      baseline_.relation().size() == regressors() && dynamics_.HasShape(lags, baseline_.terms()) &&
      fitted_coefficients_.size() == lags + baseline_.terms() &&
      std::ssize(profile_) == spec_.season && Within(last_time_, -kLargestIndex, kLargestIndex));
  plain_ = IsPlain();
}

}  // namespace breakwatch
