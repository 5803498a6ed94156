#pragma once

#include <algorithm>
#include <vector>

#include "detectors/core/record.h"
#include "detectors/core/small_vector.h"
#include "detectors/model/sample.h"
#include "detectors/model/spec.h"

namespace breakwatch {

// The static part of one regime: its level, line or drift, and its relation to any regressors.
// The recursive regression works on deviations from it, which keeps that regression centred.
class Baseline {
 public:
  Baseline() = default;

  // Least squares on one segment of a sample. Whatever its rows cannot determine is carried over
  // from `previous`, which may be null. A short segment also leans on the previous slope, unless a
  // change of slope began it.
  Baseline(const Sample& sample, std::size_t segment, Form form, const Baseline* previous);

  // The regressors, time if there is a trend, and last the constant.
  std::size_t terms() const { return coefficients_.size(); }

  // Writes the row's terms() columns and returns its deviation. A difference that spans g steps
  // has g times the drift and g times the variance, so that row is divided by sqrt(g).
  double Deviation(const Point& now, const Point& before, double* columns) const {
    return DeviationInline(now, before, width(), std::span(columns, terms()));
  }

  // The same, unrolled if the numbers of regressors and terms are known when compiling.
  template <std::size_t kTerms>
  double DeviationInline(const Point& now, const Point& before, std::size_t width,
                         std::span<double, kTerms> columns) const {
    double deviation = 0;
    if (columns.size() == width + 1 && form_ == Form::kDifference) {
      const double steps = now.time - before.time;
      const double scale = ScaleOfDifference(steps);
      for (std::size_t j = 0; j < width; ++j) {
        columns[j] = (now.regressors[j] - before.regressors[j]) * scale;
      }
      columns[width] = steps * scale;
      deviation = (now.value - before.value) * scale;
    } else {
      for (std::size_t j = 0; j < width; ++j) columns[j] = now.regressors[j] - centres_[j];
      columns[width] = now.time - origin_time_;
      columns.back() = 1;
      deviation = now.value - origin_value_;
    }
    const std::span coefficients = coefficients_.Fixed<kTerms>();
    for (std::size_t j = 0; j < columns.size(); ++j) deviation -= coefficients[j] * columns[j];
    return Bounded(deviation);
  }

  // The same for a run of a sample's rows that starts at `first`, one column at a time. In
  // differences `first` must not be 0.
  void Deviations(const Sample& sample, std::size_t first, std::span<double> deviations) const;
  void Term(const Sample& sample, std::size_t term, std::size_t first,
            std::span<double> column) const;

  // The value that the regime expects at `now`. Only the difference form looks at `before`.
  double Expected(const Point& now, const Point& before) const;

  // Per step: the trend's slope or the drift, and 0 for a level.
  double slope() const { return form_ == Form::kLevel ? 0 : coefficients_[width()]; }
  Values relation() const { return Values(coefficients_).first(width()); }
  // The weight with which the previous regime's slope entered the fit, as one more row.
  double carried_weight() const { return carried_weight_; }
  Form form() const { return form_; }

  // Without regressors, Deviation uses only what lies before this address.
  const void* hot_end() const { return &carried_weight_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, form_)(2, origin_value_)(3, origin_time_)(4, carried_weight_)(5, centres_)(
        6, coefficients_);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(width() <= kMaxRegressors &&
                             terms() == width() + (form_ == Form::kTrend ? 2 : 1));
    }
  }

 private:
  static double ScaleOfDifference(double steps) { return steps > 1 ? 1 / std::sqrt(steps) : 1; }

  std::size_t width() const { return centres_.size(); }

  Form form_ = Form::kLevel;
  double origin_value_ = 0;
  double origin_time_ = 0;
  SmallVector<2> coefficients_;
  double carried_weight_ = 0;
  std::vector<double> centres_;
};

// Room for any baseline's columns.
using BaselineRow = std::array<double, kMaxRegressors + 2>;

}  // namespace breakwatch
