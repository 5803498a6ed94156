#include "detectors/regression/terms.h"

#include <algorithm>
#include <numbers>
#include <string>

#include "detectors/core/errors.h"
#include "detectors/regression/least_squares.h"

namespace breakwatch {

Columns TrendTerms(Trend trend, std::size_t length) {
  Columns terms;
  if (trend != Trend::kNone) terms.push_back(Step(0, length));
  if (trend == Trend::kLinear) terms.push_back(Ramp(0, length));
  return terms;
}

std::vector<double> Step(std::size_t position, std::size_t length) {
  std::vector<double> column(length);
  for (std::size_t t = position; t < length; ++t) column[t] = 1;
  return column;
}

std::vector<double> Ramp(std::size_t kink, std::size_t length) {
  std::vector<double> column(length);
  for (std::size_t t = kink; t < length; ++t) column[t] = static_cast<double>(t - kink);
  return column;
}

std::vector<double> Pulse(std::size_t position, std::size_t length) {
  std::vector<double> column(length);
  column.at(position) = 1;
  return column;
}

Columns BreakTerms(BreakModel model, std::size_t position, std::size_t length) {
  Columns terms;
  if (model != BreakModel::kSlope) terms.push_back(Step(position, length));
  if (model != BreakModel::kLevel) terms.push_back(Ramp(position - 1, length));
  return terms;
}

Columns FourierTerms(int frequency, std::size_t length) {
  Columns terms(2, std::vector<double>(length));
  for (std::size_t t = 0; t < length; ++t) {
    const double angle =
        2 * std::numbers::pi * frequency * static_cast<double>(t + 1) / static_cast<double>(length);
    terms[0][t] = std::sin(angle);
    terms[1][t] = std::cos(angle);
  }
  return terms;
}

Columns Joined(Columns first, const Columns& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

std::vector<double> Detrended(Values y, const Columns& terms) {
  std::vector<double> rest(y.begin(), y.end());
  const Columns basis = OrthonormalBasis(terms);
  ProjectOut(basis, rest);
  ProjectOut(basis, rest);  // Clears the rounding that a large level leaves behind.
  if (SumOfSquares(rest) <= CountOf(y) * Square(RoundingNoise(LargestMagnitude(y)))) {
    throw InfeasibleError("the series follows an exact rule, such as a line: it has no shocks");
  }
  return rest;
}

void RequireSample(Values y, std::size_t least) {
  if (y.size() < least) {
    throw InfeasibleError("too few observations: there are " + std::to_string(y.size()) +
                          ", and at least " + std::to_string(least) + " are needed");
  }
  const auto [lowest, highest] = std::minmax_element(y.begin(), y.end());
  if (*highest - *lowest <= RoundingNoise(LargestMagnitude(y))) {
    throw InfeasibleError("the series is constant");
  }
}

}  // namespace breakwatch
