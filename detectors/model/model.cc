#include "detectors/model/model.h"

#include <algorithm>
#include <numeric>

namespace breakwatch {
namespace {

// The rows that set off an alarm are extreme by selection. Taken at full weight they would bring a
// second alarm as soon as the series eased off, so together they count as this many, or if
// they are many, as this share.
constexpr double kSelectedWeight = 5;
constexpr double kLeastSelectedShare = 0.3;

// Earlier regimes top up the rows that the lags are fitted on to this number.
constexpr double kRowsForDynamics = 300;

// Above this persistence the intercept is too entangled with the lags to be left to the ranks.
constexpr double kLargestAnchoredPersistence = 0.7;

// A curve without noise leaves residuals that are tiny beside the swings of its slope, and far from
// random. Below this share it counts as exact.
constexpr double kSmoothCurve = 0.01;

// Past this leverage the regression cannot yet predict the row.
constexpr double kLargestLeverage = 1e6;

double MeanSquare(Values x) { return x.empty() ? 0 : SumOfSquares(x) / CountOf(x); }

// The weight of each row in the current regime's regression.
std::vector<double> RowWeights(const Sample& sample, const Decomposition& parts) {
  const Segment& current = sample.segments.back();
  std::vector<double> weights(sample.size(), 1);
  const std::size_t selected_end = std::clamp(current.selected_end, current.start, sample.size());
  for (std::size_t i = current.start; i < selected_end; ++i) {
    weights[i] = std::clamp(kSelectedWeight / static_cast<double>(selected_end - current.start),
                            kLeastSelectedShare, 1.0);
  }

  const auto own_rows = static_cast<double>(sample.size() - current.start);
  const double share = std::clamp(
      (kRowsForDynamics - own_rows) / std::max(1.0, CountOf(sample) - own_rows), 0.0, 1.0);
  // Earlier regimes are brought to this one's scale, one variance break at a time.
  const Values deviations = parts.deviations;
  double own_variance = -1;
  std::size_t end = sample.size();
  for (std::size_t segment = sample.segments.size(); segment-- > 0;) {
    if (segment > 0 && sample.segments[segment].cause != Change::kVariance) continue;
    const std::size_t start = sample.segments[segment].start;
    const double variance = MeanSquare(deviations.subspan(start, end - start));
    if (own_variance < 0) own_variance = variance;
    for (std::size_t i = start; i < std::min(end, current.start); ++i) {
      weights[i] = variance > 0 ? share * own_variance / variance : 0;
    }
    end = start;
  }
  return weights;
}

}  // namespace

Model::Model(const Sample& sample, const Choice& choice, const ModelOptions& options)
    : spec_(choice.spec),
      regular_(sample.regular),
      profile_(choice.parts.profile),
      baseline_(choice.parts.baselines.back()),
      dynamics_(spec_, baseline_.terms(), Autocorrelation(choice.parts.deviations)) {
  const Sample adjusted = WithoutSeason(sample, profile_);
  const Point last = adjusted.At(adjusted.size() - 1);
  last_value_ = last.value;
  last_time_ = last.time;
  last_regressors_.assign(last.regressors.begin(), last.regressors.end());

  std::vector<double> own_errors;
  FittedResiduals residuals = FitDynamics(adjusted, choice.parts, own_errors);
  // Growth between fits adds rounding error, hence the margin.
  residuals.least_scale = 4 * sample.noise;
  if (spec_.form == Form::kDifference && spec_.lags > 0) {
    const Values own = Values(choice.parts.deviations).subspan(sample.segments.back().start);
    residuals.least_scale += kSmoothCurve * std::sqrt(MeanSquare(own));
  }
  scorer_ = Scorer(residuals, options.was_clustered, options.jump_probability);
  spec_.clustered = scorer_.clustered();

  const double degrees = CountOf(own_errors) - CountOf(fitted_coefficients_);
  if (options.classical != nullptr && !scorer_.exact() && degrees > 0) {
    classical_.emplace(*options.classical, own_errors,
                       std::max(std::sqrt(SumOfSquares(own_errors) / degrees), sample.noise));
  }
}

// Runs the lags through the sample and calls visit(row number, segment, row) for each usable row.
template <typename Visit>
void Model::Replay(const Sample& adjusted, const Decomposition& parts, Visit visit) {
  dynamics_.ClearLags();
  Dynamics::Row row;
  for (std::size_t segment = 0; segment < adjusted.segments.size(); ++segment) {
    const bool own = segment + 1 == adjusted.segments.size();
    for (std::size_t i = adjusted.segments[segment].start; i < adjusted.EndOf(segment); ++i) {
      const std::size_t before = i == 0 ? 0 : i - 1;
      if (own) {
        baseline_.Deviation(adjusted.At(i), adjusted.At(before), dynamics_.Terms(row));
      } else {
        std::fill_n(dynamics_.Terms(row), baseline_.terms(), 0.0);
      }
      row.deviation = parts.Predictive(i);
      row.steps = regular_ ? std::max(1.0, adjusted.times[i] - adjusted.times[before]) : 1;
      if (parts.Informative(i) && (i > 0 || spec_.lags == 0)) {
        dynamics_.Predict(row);
        visit(i, segment, row);
      }
      dynamics_.Advance(row);
    }
  }
}

FittedResiduals Model::FitDynamics(const Sample& adjusted, const Decomposition& parts,
                                   std::vector<double>& own_errors) {
  const std::vector<double> weights = RowWeights(adjusted, parts);
  Replay(adjusted, parts, [&](std::size_t i, std::size_t /*segment*/, const Dynamics::Row& row) {
    dynamics_.Learn(row, weights[i]);
  });
  if (baseline_.carried_weight() > 0) {
    Dynamics::Row unchanged{.inflation = 1};
    dynamics_.Terms(unchanged)[adjusted.width] = 1;
    dynamics_.Learn(unchanged, baseline_.carried_weight());
  }
  fitted_coefficients_ = dynamics_.Coefficients();
  // Ranks need no estimate of the mean, and with a peaked distribution its wandering would show in
  // every score. So where it can be, the intercept is added back before a residual is ranked.
  anchored_ = baseline_.terms() == 1 && persistence() < kLargestAnchoredPersistence;

  const std::size_t current = adjusted.segments.size() - 1;
  const auto target = [&](std::size_t i) {
    return adjusted.values[i] - (spec_.form == Form::kDifference ? adjusted.values[i - 1] : 0);
  };
  FittedResiduals residuals{.own_terms = static_cast<double>(baseline_.terms()),
                            .has_lags = spec_.lags > 0,
                            .anchored = anchored_};
  const auto open_segments_to = [&](std::size_t segment) {
    while (residuals.segment_starts.size() <= segment) {
      const std::size_t next = residuals.segment_starts.size();
      residuals.segment_starts.push_back(residuals.values.size());
      if (next > 0 && adjusted.segments[next].cause == Change::kVariance) {
        residuals.variance_breaks.push_back(residuals.values.size());
      }
    }
  };
  Replay(adjusted, parts, [&](std::size_t i, std::size_t segment, const Dynamics::Row& row) {
    constexpr double kLeastFreedom = 0.05;  // Below it the row has merely been fitted.
    const double free = 1 - weights[i] * row.leverage / row.inflation;
    if (segment == current) own_errors.push_back(row.error / std::sqrt(row.inflation));
    if (!(free > kLeastFreedom)) return;
    open_segments_to(segment);
    residuals.values.push_back(row.error / std::sqrt(row.inflation * free));
    residuals.weights.push_back(weights[i]);
    residuals.tied.push_back(i > 1 && std::abs(target(i) - target(i - 1)) <= adjusted.noise);
  });
  open_segments_to(current);
  fitted_intercept_ = dynamics_.intercept();
  return residuals;
}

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
    const double shift = anchored_ ? dynamics_.intercept() - fitted_intercept_ : 0;
    evidence.score = scorer_.Score(forecast.residual, shift, random);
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

}  // namespace breakwatch
