#include "detectors/model/baseline.h"

#include "detectors/regression/recursive_least_squares.h"

namespace breakwatch {
namespace {

// The previous slope is expected to hold within 0.1 standard deviations a step, or a drift within
// 0.3. A slope from a handful of rows would send forecasts far astray.
constexpr double kCarriedSlopeWeight = 100;
constexpr double kCarriedDriftWeight = 10;
constexpr std::size_t kRowsForOwnSlope = 40;

// If leaning on it multiplies the residual sum by more than this, the slope has plainly changed.
constexpr double kPlainlyChanged = 50;

}  // namespace

Baseline::Baseline(const Sample& sample, std::size_t segment, Form form, const Baseline* previous)
    : form_(form), coefficients_(sample.width + (form == Form::kTrend ? 2 : 1)) {
  const std::size_t start = sample.segments[segment].start;
  const Point origin = sample.At(start);
  origin_value_ = origin.value;
  origin_time_ = origin.time;
  centres_.assign(origin.regressors.begin(), origin.regressors.end());
  if (previous != nullptr) {
    // Coefficients that will be replaced anyway would only cost digits.
    if (sample.EndOf(segment) - start <= 2 * terms()) {
      std::copy_n(previous->coefficients_.begin(), sample.width, coefficients_.begin());
    }
    if (form != Form::kLevel) coefficients_[sample.width] = previous->slope();
  }

  // The constant goes first here, so that a short segment settles it before anything else.
  RecursiveLeastSquares regression(terms());
  BaselineRow row;
  const std::span columns(row.data(), terms());
  for (std::size_t i = form == Form::kDifference ? start + 1 : start; i < sample.EndOf(segment);
       ++i) {
    const double deviation = Deviation(sample.At(i), sample.At(i == 0 ? 0 : i - 1), row.data());
    std::reverse(columns.begin(), columns.end());
    regression.Update(columns, deviation);
  }
  const std::size_t rows = sample.EndOf(segment) - start;
  if (previous != nullptr && form != Form::kLevel && rows < kRowsForOwnSlope &&
      sample.segments[segment].cause != Change::kSlope) {
    const double weight = form == Form::kTrend ? kCarriedSlopeWeight : kCarriedDriftWeight;
    RecursiveLeastSquares leaning = regression;
    row.fill(0);
    row[terms() - 1 - sample.width] = 1;
    leaning.Update(columns, 0, weight);
    const double own = regression.residual_sum_of_squares();
    const bool exact = rows > 2 + sample.width && own <= Square(4 * sample.noise);
    if (!exact &&
        (rows < 5 + sample.width || leaning.residual_sum_of_squares() <= kPlainlyChanged * own)) {
      regression = leaning;
      carried_weight_ = weight;
    }
  }
  const std::vector<double> corrections = regression.Coefficients();
  for (std::size_t j = 0; j < terms(); ++j) {
    coefficients_[j] = Bounded(coefficients_[j] + corrections[terms() - 1 - j]);
  }
}

double Baseline::Expected(const Point& now, const Point& before) const {
  BaselineRow row;
  const double steps = form_ == Form::kDifference ? std::max(1.0, now.time - before.time) : 1;
  return now.value - Deviation(now, before, row.data()) * std::sqrt(steps);
}

}  // namespace breakwatch
