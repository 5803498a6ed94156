#pragma once

#include <array>
#include <vector>

#include "detectors/core/random.h"
#include "detectors/inference/test_result.h"
#include "detectors/regression/terms.h"

// The null distributions that a classification needs, as response surfaces (MacKinnon, 1994), so
// that it simulates nothing. tests/tools/make_surfaces.cc fits them to the draws that are defined
// here.

namespace breakwatch {

// A distribution whose quantiles are a cubic in those of the standard normal.
struct QuantileCurve {
  static constexpr double kFittedUpTo = 2.9;  // Beyond this normal quantile it goes on straight.

  std::array<double, 4> cubic{};

  double At(double normal_quantile) const;
  double Quantile(double probability) const;
  double Cdf(double x) const;
};

// How the dates of a segmented-trend test arose.
struct DateLayout {
  static constexpr std::size_t kLongest = 600;  // Longer samples count as this long.

  std::size_t length = 0;
  Trend trend = Trend::kConstant;
  std::vector<std::size_t> fixed;  // Ascending dates that are taken as given.
  int searched = 0;                // Further ones, which each random walk gets where they fit best.
};

// Of the t-ratio of FitRoot.
QuantileCurve BrokenRootNull(const DateLayout& layout);
double DrawBrokenRoot(const DateLayout& layout, Random& random);
std::vector<double> FeaturesOf(const DateLayout& layout);

// Of the logarithm of the KPSS statistic.
QuantileCurve KpssNull(Trend trend, std::size_t length, int bandwidth);
double DrawKpss(Trend trend, std::size_t length, int bandwidth, Random& random);
std::vector<double> FeaturesOf(std::size_t length, int bandwidth);

// Of the Dickey-Fuller t-ratio around a parabola.
QuantileCurve ParabolaNull(std::size_t length);
double DrawParabola(std::size_t length, Random& random);
std::vector<double> FeaturesOf(std::size_t length);
Columns ParabolaTerms(std::size_t length);

}  // namespace breakwatch
