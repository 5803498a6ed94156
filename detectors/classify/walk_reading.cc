#include "detectors/classify/readings.h"

#include <algorithm>

#include "detectors/classify/rescaling.h"

namespace breakwatch {
namespace {

constexpr double kLargestShock = 4;  // In standard deviations. A freak must not steer the fit.

struct Belief {
  double mean = 0;
  double variance = 0;
};

// A regime's slope is the last one's, or else a new one (a spike and slab prior). `own` is what the
// regime shows by itself, and `scale` is the variance of a shock.
Belief Updated(const Belief& before, const Belief& own, double scale) {
  constexpr double kOddsOfChange = 0.1;
  if (!(own.variance < HUGE_VAL)) return before;
  const double gap = own.mean - before.mean;
  const double same = before.variance + own.variance + 1e-300;
  const double other = same + std::max(scale / 4, Square(gap));
  const double log_odds =
      std::log(kOddsOfChange) + (std::log(same / other) + Square(gap) * (1 / same - 1 / other)) / 2;
  const double changed = 1 / (1 + std::exp(-log_odds));
  const auto given = [&](double total) {
    return Belief{own.mean - gap * own.variance / total, own.variance * (1 - own.variance / total)};
  };
  const Belief a = given(same);
  const Belief b = given(other);
  return {std::lerp(a.mean, b.mean, changed),
          std::lerp(a.variance, b.variance, changed) +
              changed * (1 - changed) * Square(a.mean - b.mean)};
}

// By Levinson and Durbin's recursion, which is always stable, with Hannan and Quinn's order.
std::vector<double> FitAutoregression(Values x) {
  const std::size_t most = std::min<std::size_t>(kMostClassifierLags, x.size() / 8);
  std::vector<double> moments;
  for (std::size_t lag = 0; lag <= most; ++lag)
    moments.push_back(Dot(x.first(x.size() - lag), x.subspan(lag)));
  std::vector<double> coefficients;
  std::vector<double> best;
  double unexplained = moments[0];
  double criterion = 0;
  double least = 0;
  for (std::size_t order = 1; order <= most && unexplained > 0; ++order) {
    double partial = moments[order];
    for (std::size_t j = 0; j + 1 < order; ++j) partial -= coefficients[j] * moments[order - 1 - j];
    partial /= unexplained;
    const std::vector<double> shorter = coefficients;
    for (std::size_t j = 0; j + 1 < order; ++j) coefficients[j] -= partial * shorter[order - 2 - j];
    coefficients.push_back(partial);
    unexplained *= 1 - Square(partial);
    criterion += CountOf(x) * std::log1p(-Square(partial)) + 2 * std::log(std::log(CountOf(x)));
    if (criterion < least) {
      least = criterion;
      best = coefficients;
    }
  }
  return best;
}

}  // namespace

Path AsWalk(const Stretch& stretch, std::size_t steps) {
  // The step into a regime is its break, and no shock.
  std::vector<double> rises;
  std::vector<std::size_t> ends;
  for (std::size_t segment = 0; segment <= stretch.breaks.size(); ++segment) {
    const std::vector<double> own = Differences(stretch.Segment(segment));
    rises.insert(rises.end(), own.begin(), own.end());
    if (!own.empty()) ends.push_back(rises.size());
  }
  if (rises.empty())
    return {std::vector<double>(steps + 1, stretch.y.back()), std::vector<double>(steps + 1)};

  std::vector<double> deviations = rises;
  const double overall = RemoveLine(deviations, Trend::kConstant).middle;
  const std::vector<double> volatility = LocalVolatility(deviations);
  const double scale = SumOfSquares(deviations) / CountOf(deviations);
  const double inflation = VarianceInflation(deviations);
  Belief drift;
  for (std::size_t i = 0, start = 0; i < ends.size(); start = ends[i++]) {
    const std::size_t count = ends[i] - start;
    // A young regime is extreme by selection, since its first steps are what raised the alarm.
    constexpr double kSelected = 20;
    const double selection = i == 0 ? 1 : 1 + kSelected / static_cast<double>(count);
    const Belief own{overall + Mean(Values(deviations).subspan(start, count)),
                     selection * inflation *
                         SumOfSquares(Values(volatility).subspan(start, count)) /
                         Square(static_cast<double>(count))};
    drift = i == 0 ? own : Updated(drift, own, scale);
    for (std::size_t t = start; t < ends[i]; ++t) deviations[t] = rises[t] - drift.mean;
  }
  std::vector<double> standardised(deviations.size());
  for (std::size_t t = 0; t < deviations.size(); ++t) {
    standardised[t] = std::clamp(deviations[t] / volatility[t], -kLargestShock, kLargestShock);
  }
  const std::vector<double> autoregression = FitAutoregression(standardised);
  const double coming = ComingVariance(Shocks(deviations, autoregression));
  const std::vector<double> expected = Continued(deviations, autoregression, steps);
  const std::vector<double> response = PartialSums(ImpulseResponse(autoregression, steps));

  // A drift that the sample does not bear out is more likely none (James and Stein, 1961).
  const double kept = Square(drift.mean) / (Square(drift.mean) + drift.variance + 1e-300);
  Path path{{stretch.y.back()}, {0}};
  double spread = 0;
  for (std::size_t h = 1; h <= steps; ++h) {
    spread += Square(response[h - 1]);
    path.means.push_back(path.means.back() + kept * drift.mean + expected[h]);
    path.variances.push_back(coming * spread + Square(static_cast<double>(h)) * drift.variance);
  }
  return path;
}

}  // namespace breakwatch
