#include "detectors/model/baseline.h"

#include "detectors/core/vectorised.h"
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
  const std::size_t first = form == Form::kDifference ? start + 1 : start;
  Design design(std::max(sample.EndOf(segment), first) - first, terms());
  for (std::size_t j = 0; j < terms(); ++j) Term(sample, j, first, design.Column(terms() - 1 - j));
  Deviations(sample, first, design.Target());
  RecursiveLeastSquares regression(design, {});
  const std::size_t rows = sample.EndOf(segment) - start;
  if (previous != nullptr && form != Form::kLevel && rows < kRowsForOwnSlope &&
      sample.segments[segment].cause != Change::kSlope) {
    const double weight = form == Form::kTrend ? kCarriedSlopeWeight : kCarriedDriftWeight;
    RecursiveLeastSquares leaning = regression;
    BaselineRow row{};
    row[terms() - 1 - sample.width] = 1;
    leaning.Update(Values(row).first(terms()), 0, weight);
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

void Baseline::Deviations(const Sample& sample, std::size_t first,
                          std::span<double> deviations) const {
  const double* values = sample.values.data() + first;
  const double* times = sample.times.data() + first;
  const double slope = this->slope();
  if (form_ == Form::kDifference) {
    const double* earlier_values = values - 1;
    const double* earlier_times = times - 1;
    ForEach(0, deviations.size(), [=, gapless = sample.Gapless()](std::size_t i) {
      const double steps = times[i] - earlier_times[i];
      const double change = values[i] - earlier_values[i] - slope * steps;
      deviations[i] = gapless ? change : change * ScaleOfDifference(steps);
    });
  } else {
    const double constant = coefficients_[terms() - 1];
    ForEach(0, deviations.size(), [=, value = origin_value_, time = origin_time_](std::size_t i) {
      deviations[i] = values[i] - value - slope * (times[i] - time) - constant;
    });
  }
  if (width() == 0) return;
  Scratch column(deviations.size());
  for (std::size_t j = 0; j < width(); ++j) {
    Term(sample, j, first, column);
    SubtractMultiple(coefficients_[j], column, deviations);
  }
  for (double& deviation : deviations) deviation = Bounded(deviation);
}

void Baseline::Term(const Sample& sample, std::size_t term, std::size_t first,
                    std::span<double> column) const {
  const bool differenced = form_ == Form::kDifference;
  const double* times = sample.times.data() + first;
  if (term < width()) {
    for (std::size_t i = 0; i < column.size(); ++i) {
      const Point now = sample.At(first + i);
      if (differenced) {
        const Point before = sample.At(first + i - 1);
        column[i] = (now.regressors[term] - before.regressors[term]) *
                    ScaleOfDifference(now.time - before.time);
      } else {
        column[i] = now.regressors[term] - centres_[term];
      }
    }
  } else if (differenced && !sample.Gapless()) {
    ForEach(0, column.size(), [=, earlier_times = times - 1](std::size_t i) {
      const double steps = times[i] - earlier_times[i];
      column[i] = steps * ScaleOfDifference(steps);
    });
  } else if (term + 1 < terms()) {
    ForEach(0, column.size(),
            [=, origin = origin_time_](std::size_t i) { column[i] = times[i] - origin; });
  } else {
    Fill(column, 1);
  }
}

double Baseline::Expected(const Point& now, const Point& before) const {
  BaselineRow row;
  const double steps = form_ == Form::kDifference ? std::max(1.0, now.time - before.time) : 1;
  return now.value - Deviation(now, before, row.data()) * std::sqrt(steps);
}

}  // namespace breakwatch
