#include "detectors/regression/terms.h"

#include <algorithm>
#include <string>

#include "detectors/core/errors.h"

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
