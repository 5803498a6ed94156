#pragma once

// The definition of Model::AbsorbPlain, for the one caller that compiles it into itself.

#include "detectors/model/model.h"

namespace breakwatch {

// The regression's part of Predict and Absorb, operation for operation, in loops of known length.
template <std::size_t kLags, std::size_t kTerms>
[[gnu::always_inline]] inline bool Model::LearnPlain(const Point& adjusted,
                                                     Innovation& innovation) {
  const std::span lags = dynamics_.lags().template Fixed<kLags>();
  std::array<double, kLags + kTerms> columns;
  for (std::size_t j = 0; j < kLags; ++j) columns[j] = lags[j];
  const double deviation = baseline_.DeviationInline(adjusted, {last_value_, last_time_}, 0,
                                                     std::span(columns).template last<kTerms>());
  const std::span<const double, kLags + kTerms> row(columns);
  RecursiveLeastSquares& regression = dynamics_.regression();
  const auto [error, leverage] = regression.PredictInline(row, deviation);
  if (!(leverage < kLargestLeverage && scorer_.Tame(error))) [[unlikely]] {
    return false;
  }

  innovation = {error, std::sqrt(1 + leverage),
                kTerms == 1 ? AnchorShift(regression.LastCoefficientInline<kLags + kTerms>()) : 0};
  regression.UpdateInline(row, deviation, 1);
  for (std::size_t j = 0; j < kLags; ++j) lags[j] = j == 0 ? deviation : columns[j - 1];
  return true;
}

template <std::size_t kTerms>
[[gnu::always_inline]] inline bool Model::LearnPlain(const Point& adjusted,
                                                     Innovation& innovation) {
  if (spec_.lags == 0) return LearnPlain<0, kTerms>(adjusted, innovation);
  if (regular_ && adjusted.time - last_time_ != 1) return false;
  if (spec_.lags == 1) return LearnPlain<1, kTerms>(adjusted, innovation);
  if (spec_.lags == 2) return LearnPlain<2, kTerms>(adjusted, innovation);
  return spec_.lags == 3 && LearnPlain<3, kTerms>(adjusted, innovation);
}

[[gnu::always_inline]] inline std::optional<double> Model::AbsorbPlain(double value, double time,
                                                                       Random& random, Miss* miss) {
  if (!plain_) return std::nullopt;
  const Point adjusted{Adjusted({value, time}), time};
  Innovation innovation;
  const bool learnt = spec_.form == Form::kTrend ? LearnPlain<2>(adjusted, innovation)
                                                 : LearnPlain<1>(adjusted, innovation);
  if (!learnt) return std::nullopt;
  if (miss != nullptr)
    *miss = {innovation.error, scorer_.Studentise(innovation.error / innovation.root)};
  last_value_ = adjusted.value;
  last_time_ = time;
  return scorer_.Score(innovation.error, innovation.root, innovation.shift, random);
}

}  // namespace breakwatch
