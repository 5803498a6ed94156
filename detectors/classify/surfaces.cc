#include "detectors/classify/surfaces.h"

#include <algorithm>

#include "detectors/breaks/partition.h"
#include "detectors/breaks/segment_cost.h"
#include "detectors/classify/root_fit.h"
#include "detectors/core/distributions.h"
#include "detectors/core/solve.h"
#include "detectors/unit_root/dickey_fuller.h"
#include "detectors/unit_root/semiparametric.h"

namespace breakwatch {
namespace {

// For each feature, its weight in each coefficient of the cubic.
using Weights = std::array<double, 4>;
#include "detectors/classify/surfaces.inc"

QuantileCurve Evaluate(std::span<const Weights> surface, Values features) {
  QuantileCurve curve;
  for (std::size_t i = 0; i < surface.size(); ++i) {
    for (std::size_t power = 0; power < curve.cubic.size(); ++power)
      curve.cubic[power] += surface[i][power] * features[i];
  }
  return curve;
}

// All products of up to three of the variables.
std::vector<double> Monomials(std::vector<double> variables) {
  variables.insert(variables.begin(), 1);
  std::vector<double> products;
  for (std::size_t i = 0; i < variables.size(); ++i) {
    for (std::size_t j = i; j < variables.size(); ++j) {
      for (std::size_t k = j; k < variables.size(); ++k)
        products.push_back(variables[i] * variables[j] * variables[k]);
    }
  }
  return products;
}

double Shortness(std::size_t length) {
  return 1 / std::sqrt(static_cast<double>(std::min(length, DateLayout::kLongest)));
}

}  // namespace

double QuantileCurve::At(double normal_quantile) const {
  const double z = std::clamp(normal_quantile, -kFittedUpTo, kFittedUpTo);
  return cubic[0] + cubic[1] * normal_quantile + z * z * (cubic[2] + z * cubic[3]);
}

double QuantileCurve::Quantile(double probability) const { return At(NormalQuantile(probability)); }

double QuantileCurve::Cdf(double x) const {
  constexpr double kFarthest = 6;
  return NormalCdf(SolveMonotone([&](double z) { return At(z) - x; }, -kFarthest, kFarthest));
}

// Under the null the segments are independent, so only their shares matter and not their order.
std::vector<double> FeaturesOf(const DateLayout& layout) {
  constexpr double kMostCrowded = 1.5;
  double squares = 0;
  double cubes = 0;
  std::size_t start = 0;
  for (std::size_t i = 0; i <= layout.fixed.size(); ++i) {
    const std::size_t end = i < layout.fixed.size() ? layout.fixed[i] : layout.length;
    const double share = static_cast<double>(end - start) / static_cast<double>(layout.length);
    squares += Square(share);
    cubes += Square(share) * share;
    start = end;
  }
  const double shortness = Shortness(layout.length);
  const double segments = CountOf(layout.fixed) + layout.searched + 1;
  return Monomials({1 / std::sqrt(squares) - 1, 1 - cubes / (squares * std::sqrt(squares)),
                    std::sqrt(layout.searched), std::min(segments * shortness, kMostCrowded),
                    4 * shortness});
}

std::vector<double> FeaturesOf(std::size_t length, int bandwidth) {
  return Monomials({4 * Shortness(length), 4.0 * bandwidth / static_cast<double>(length)});
}

QuantileCurve BrokenRootNull(const DateLayout& layout) {
  return Evaluate(layout.trend == Trend::kLinear ? kBrokenTrend : kBrokenLevel, FeaturesOf(layout));
}

QuantileCurve KpssNull(Trend trend, std::size_t length, int bandwidth) {
  return Evaluate(trend == Trend::kLinear ? kKpssTrend : kKpssLevel, FeaturesOf(length, bandwidth));
}

std::vector<double> FeaturesOf(std::size_t length) { return Monomials({4 * Shortness(length)}); }

QuantileCurve ParabolaNull(std::size_t length) { return Evaluate(kParabola, FeaturesOf(length)); }

double DrawBrokenRoot(const DateLayout& layout, Random& random) {
  const std::size_t length = layout.length;
  const std::size_t shortest = std::max<std::size_t>(4, length / 20);
  const std::vector<double> walk = random.Walk(length);
  std::vector<std::size_t> breaks = layout.fixed;
  if (layout.searched > 0) {
    const SegmentCost cost(walk, layout.trend);
    for (int added = 0; added < layout.searched; ++added)
      AddBestBreak(std::cref(cost), length, shortest, breaks);
    if (layout.fixed.empty()) RefineBreaks(std::cref(cost), length, shortest, breaks);
  }
  return FitRoot(walk, {layout.trend, breaks}).statistic();
}

double DrawKpss(Trend trend, std::size_t length, int bandwidth, Random& random) {
  std::vector<double> noise = random.Noise(length);
  RemoveLine(noise, trend);
  return std::log(KpssRatio(noise, bandwidth));
}

Columns ParabolaTerms(std::size_t length) {
  Columns terms = TrendTerms(Trend::kLinear, length);
  terms.push_back(PartialSums(terms.back()));
  return terms;
}

double DrawParabola(std::size_t length, Random& random) {
  return DickeyFuller(random.Walk(length), ParabolaTerms(length)).Fit(0).TRatio(0);
}

}  // namespace breakwatch
