// Fits the response surfaces of the classifier's null distributions, in a few minutes:
//
//   build/make_surfaces > surfaces.inc && mv surfaces.inc detectors/classify/

#include <algorithm>
#include <cstdio>

#include "detectors/classify/surfaces.h"
#include "detectors/core/distributions.h"
#include "detectors/inference/null_distribution.h"
#include "detectors/regression/least_squares.h"
#include "detectors/unit_root/dickey_fuller.h"

namespace breakwatch {
namespace {

constexpr int kDraws = 3000;

struct Experiment {
  std::vector<double> features;
  NullDistribution::Draw draw;
};

std::size_t AnyLength(Random& random) {
  constexpr double kShortest = 20;
  return static_cast<std::size_t>(
      kShortest * std::pow(1.1 * DateLayout::kLongest / kShortest, random.Uniform()));
}

// Real breaks crowd together and lie near the ends, so the shares are often very uneven.
DateLayout AnyLayout(Trend trend, Random& random) {
  constexpr std::size_t kShortestSegment = 4;
  DateLayout layout{AnyLength(random), trend};
  const std::size_t breaks =
      random() % (1 + std::min<std::size_t>(random() % 2 == 0 ? 3 : 8, layout.length / 6 - 1));
  layout.searched = static_cast<int>(random() % 3 == 0 ? 0 : random() % (breaks + 1));
  std::vector<double> shares(breaks - layout.searched + 1);
  const double unevenness = 3 * random.Uniform();
  for (double& share : shares) share = std::pow(-std::log(random.Uniform()), unevenness);
  shares = PartialSums(shares);
  const auto spare = static_cast<double>(layout.length - kShortestSegment * shares.size());
  for (std::size_t i = 0; i + 1 < shares.size(); ++i) {
    layout.fixed.push_back(kShortestSegment * (i + 1) +
                           static_cast<std::size_t>(spare * shares[i] / shares.back()));
  }
  return layout;
}

// The cubic of each experiment's quantiles, and then each of its coefficients on the features.
void PrintSurface(const char* name, int experiments,
                  const std::function<Experiment(Random&)>& design) {
  constexpr int kPoints = 200;
  Columns powers(4);
  for (int i = 0; i < kPoints; ++i) {
    // Closer together in the middle, where the quantiles are better known.
    const double even = 2 * (i + 0.5) / kPoints - 1;
    const double z = QuantileCurve::kFittedUpTo * even * (0.75 + 0.25 * Square(even));
    for (std::size_t power = 0; power < powers.size(); ++power)
      powers[power].push_back(std::pow(z, power));
  }
  Random random(1);
  Columns features;
  Columns cubics(powers.size());
  for (int i = 0; i < experiments; ++i) {
    const Experiment experiment = design(random);
    std::vector<double> draws(kDraws);
    for (double& draw : draws) draw = experiment.draw(random);
    std::ranges::sort(draws);
    std::vector<double> quantiles;
    for (const double z : powers[1]) quantiles.push_back(SortedQuantile(draws, NormalCdf(z)));
    const std::vector<double> cubic = FitLeastSquares(powers, quantiles).coefficients;
    for (std::size_t power = 0; power < cubic.size(); ++power)
      cubics[power].push_back(cubic[power]);
    features.resize(experiment.features.size());
    for (std::size_t j = 0; j < features.size(); ++j) features[j].push_back(experiment.features[j]);
  }
  for (std::vector<double>& coefficient : cubics)
    coefficient = FitLeastSquares(features, coefficient).coefficients;
  std::printf("constexpr std::array<Weights, %zu> %s{{\n", features.size(), name);
  for (std::size_t j = 0; j < features.size(); ++j) {
    std::printf("    {%.6f, %.6f, %.6f, %.6f},\n", cubics[0][j], cubics[1][j], cubics[2][j],
                cubics[3][j]);
  }
  std::printf("}};\n");
}

}  // namespace
}  // namespace breakwatch

int main() {
  using namespace breakwatch;
  std::printf("// Written by tests/tools/make_surfaces.cc.\n");
  for (const Trend trend : {Trend::kConstant, Trend::kLinear}) {
    const bool linear = trend == Trend::kLinear;
    PrintSurface(linear ? "kBrokenTrend" : "kBrokenLevel", 2000, [&](Random& random) {
      const DateLayout layout = AnyLayout(trend, random);
      return Experiment{FeaturesOf(layout),
                        [=](Random& own) { return DrawBrokenRoot(layout, own); }};
    });
    PrintSurface(linear ? "kKpssTrend" : "kKpssLevel", 300, [&](Random& random) {
      const std::size_t length = AnyLength(random);
      const int bandwidth = SchwertLags(length, 1 + 12 * random.Uniform());
      return Experiment{FeaturesOf(length, bandwidth),
                        [=](Random& own) { return DrawKpss(trend, length, bandwidth, own); }};
    });
  }
  PrintSurface("kParabola", 100, [](Random& random) {
    const std::size_t length = AnyLength(random);
    return Experiment{FeaturesOf(length), [=](Random& own) { return DrawParabola(length, own); }};
  });
}
