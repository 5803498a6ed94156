#include <algorithm>
#include <array>
#include <numeric>

#include "detectors/classify/readings.h"
#include "detectors/classify/root_fit.h"

namespace breakwatch {
namespace {

// By how much an autoregression multiplies the variance of a mean of so many values.
double Inflation(Values autoregression, double count) {
  const double pull = 1 - std::accumulate(autoregression.begin(), autoregression.end(), 0.0);
  return 1 / Square(std::max(pull, 1 / std::sqrt(count)));
}

// What is believed of a line: its height at one place and its slope, with their covariances.
struct LineBelief {
  double height = 0;
  double slope = 0;
  double height_variance = 0;
  double covariance = 0;
  double slope_variance = 0;

  LineBelief MovedBy(double steps) const {
    return {height + steps * slope, slope,
            height_variance + steps * (2 * covariance + steps * slope_variance),
            covariance + steps * slope_variance, slope_variance};
  }
};

// Kalman's update by a regime's own line, whose two errors are independent. Returns minus twice the
// log likelihood.
double Observe(const LineBelief& own, LineBelief& belief) {
  double deviance = 0;
  const auto update = [&](double error, double variance, double with_height, double with_slope) {
    if (!(variance > 0 && variance < HUGE_VAL)) return;
    deviance += std::log(variance) + Square(error) / variance;
    belief.height += with_height / variance * error;
    belief.slope += with_slope / variance * error;
    belief.height_variance -= with_height / variance * with_height;
    belief.covariance -= with_height / variance * with_slope;
    belief.slope_variance -= with_slope / variance * with_slope;
  };
  update(own.height - belief.height, belief.height_variance + own.height_variance,
         belief.height_variance, belief.covariance);
  update(own.slope - belief.slope, belief.slope_variance + own.slope_variance, belief.covariance,
         belief.slope_variance);
  return deviance;
}

// A new regime's line at its middle, `half` steps on. A few points cannot tell a step from a bend,
// so each kind of change from the `old` line counts by its evidence.
LineBelief AfterBreak(const LineBelief& old, const LineBelief& own, double half, double scale) {
  const LineBelief carried = old.MovedBy(half);
  const double step = std::max(4 * scale, Square(own.height - carried.height));
  const double slight = scale / 25;
  const double sharp = std::max(scale, Square(own.slope - old.slope));
  const auto kinds = std::to_array<std::array<double, 3>>(
      {{0, slight, 1}, {0, sharp, 0.1}, {step, 0, 1}, {step, slight, 0.2}, {step, sharp, 0.02}});
  std::vector<std::pair<double, LineBelief>> beliefs;
  for (const auto& [jump, bend, odds] : kinds) {
    LineBelief belief = old;
    belief.height_variance += jump;
    belief.slope_variance += bend;
    belief = belief.MovedBy(half);
    const double deviance = Observe(own, belief);
    beliefs.emplace_back(std::log(odds) - deviance / 2, belief);
  }
  const double best =
      std::ranges::max(beliefs, {}, [](const auto& one) { return one.first; }).first;
  double total = 0;
  for (auto& [weight, belief] : beliefs) total += weight = std::exp(weight - best);
  LineBelief mixed;
  for (const auto& [weight, belief] : beliefs) {
    mixed.height += weight / total * belief.height;
    mixed.slope += weight / total * belief.slope;
  }
  for (const auto& [weight, belief] : beliefs) {
    const double higher = belief.height - mixed.height;
    const double steeper = belief.slope - mixed.slope;
    mixed.height_variance += weight / total * (belief.height_variance + Square(higher));
    mixed.covariance += weight / total * (belief.covariance + higher * steeper);
    mixed.slope_variance += weight / total * (belief.slope_variance + Square(steeper));
  }
  return mixed;
}

struct DatedTrend {
  Path path;
  double deviance = 0;
};

// The last regime begins at `date`.
DatedTrend TrendFrom(const Stretch& stretch, std::size_t date, Trend trend, Values autoregression,
                     std::size_t steps) {
  std::vector<double> deviations = stretch.y;
  const std::size_t last = stretch.breaks.size();
  std::vector<std::pair<Line, double>> lines;  // With their lengths.
  for (std::size_t segment = 0; segment <= last; ++segment) {
    const std::size_t start = segment == last ? date : stretch.StartOf(segment);
    const std::size_t end = segment + 1 == last ? date : stretch.EndOf(segment);
    lines.emplace_back(RemoveLine(std::span(deviations).subspan(start, end - start), trend),
                       end - start);
  }
  const std::vector<double> shocks = Shocks(deviations, autoregression);
  const double scale = RecentVariance(shocks);  // Past shocks blur the lines in full.
  const double coming = ComingVariance(shocks);

  LineBelief line;  // At the middle of each regime in turn.
  double half = 0;
  for (std::size_t segment = 0; segment <= last; ++segment) {
    const auto& [fitted, length] = lines[segment];
    const double variance = scale * Inflation(autoregression, length) / length;
    LineBelief own{fitted.middle, fitted.slope, variance};
    const bool alone = segment == 0 || trend != Trend::kLinear || scale == 0;
    if (trend == Trend::kLinear)
      own.slope_variance = length > 1 ? 12 * variance / (Square(length) - 1)
                           : alone    ? scale
                                      : HUGE_VAL;
    line = alone ? own : AfterBreak(line.MovedBy(half), own, (length + 1) / 2, scale);
    half = (length - 1) / 2;
  }
  for (std::size_t t = date; t < deviations.size(); ++t) {
    deviations[t] =
        stretch.y[t] - line.height - line.slope * (static_cast<double>(t - date) - half);
  }

  DatedTrend dated{
      {Continued(deviations, autoregression, steps), std::vector<double>(steps + 1)},
      CountOf(shocks) * std::log(SumOfSquares(Shocks(deviations, autoregression)) + 1e-300)};
  const std::vector<double> response = ImpulseResponse(autoregression, steps);
  double spread = 0;
  for (std::size_t h = 0; h <= steps; ++h) {
    // The forecast leans on the line only as far as the last deviation has faded.
    const double faded = 1 - response[h];
    const double lever = static_cast<double>(h) + faded * half;
    dated.path.means[h] += line.height + line.slope * (half + static_cast<double>(h));
    dated.path.variances[h] =
        coming * spread +
        std::max(0.0, Square(faded) * line.height_variance +
                          lever * (2 * faded * line.covariance + lever * line.slope_variance));
    spread += Square(response[h]);
  }
  return dated;
}

}  // namespace

// Averages over nearby dates for the last break, by their likelihood.
Path AsTrend(const Stretch& stretch, Trend trend, Values autoregression, std::size_t steps) {
  constexpr std::size_t kDateMatters = 60;  // In a longer regime a few rows change little.
  const std::size_t last = stretch.breaks.size();
  const std::size_t date = stretch.StartOf(last);
  DatedTrend own = TrendFrom(stretch, date, trend, autoregression, steps);
  if (last == 0 || stretch.y.size() - date > kDateMatters) return std::move(own.path);
  std::vector<WeightedPath> paths{{1, std::move(own.path)}};
  for (const std::ptrdiff_t shift : {-5, -2, 2, 5}) {
    const auto other = static_cast<std::ptrdiff_t>(date) + shift;
    if (other < static_cast<std::ptrdiff_t>(stretch.StartOf(last - 1)) + 2 ||
        other + 2 > std::ssize(stretch.y))
      continue;
    DatedTrend rival = TrendFrom(stretch, other, trend, autoregression, steps);
    constexpr double kMostOdds = 20;
    paths.push_back({std::exp(std::min((own.deviance - rival.deviance) / 2, kMostOdds)),
                     std::move(rival.path)});
  }
  return Mixture(paths);
}

}  // namespace breakwatch
