#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "detectors/core/random.h"

// Seeded series for tests and benchmarks.

namespace breakwatch::testing {

using Series = std::vector<double>;

Series WhiteNoise(Random& random, std::size_t length);
double PoissonCount(Random& random, double mean);

// Filters and changes. Each returns a new series.
Series Autoregression(Series shocks, const std::vector<double>& coefficients);
Series Cumulated(Series steps);
Series WithTrend(Series series, double slope, std::size_t from = 0);
Series WithStep(Series series, std::size_t from, double size);
Series Scaled(Series series, double factor, std::size_t from = 0);
Series WithCurve(Series series, double (*curve)(double time));
Series WithSeason(Series series, int period, double amplitude);

// A kind of series that never breaks. NaN marks a missing value.
struct StableKind {
  std::string name;
  double most_false_alarms;  // As a multiple of the promised rate.
  bool gaussian;
  std::function<Series(Random&, std::size_t)> draw;
};
const std::vector<StableKind>& StableKinds();

// Throws std::out_of_range.
const StableKind& KindNamed(const std::string& name);

}  // namespace breakwatch::testing
