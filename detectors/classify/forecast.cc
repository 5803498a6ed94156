#include "detectors/classify/forecast.h"

#include <algorithm>

#include "detectors/classify/half_life.h"
#include "detectors/classify/readings.h"

namespace breakwatch {
namespace {

// A wrong belief in a trend costs far more than a wrong belief in a unit root, so the two readings
// count alike only at this p-value.
double WeightOfTrend(const Grounds& grounds) {
  constexpr double kEvenOdds = 0.002;
  if (grounds.exact) return 1;
  if (grounds.root == nullptr) return 0;
  return 1 / (1 + grounds.root->result.p_value.value_or(1) / kEvenOdds);
}

// A jump that has only just come may yet be undone.
double DoubtOfJump(const Stretch& whole, double next_variance) {
  constexpr double kSettled = 20;
  constexpr double kShareUndone = 0.1;
  constexpr double kLargest = 100;  // Times the variance of a shock.
  if (whole.breaks.empty()) return 0;
  const std::size_t date = whole.breaks.back();
  const double youth = std::max(0.0, 1 - static_cast<double>(whole.y.size() - date) / kSettled);
  return kShareUndone * youth *
         std::min(Square(whole.y[date] - whole.y[date - 1]), kLargest * next_variance);
}

}  // namespace

std::vector<Prediction> Predict(const Sample& sample, const Stretch& whole, const Grounds& grounds,
                                const Outlook& outlook) {
  constexpr double kNegligible = 0.01;
  if (outlook.horizons.empty()) return {};
  const std::size_t steps =
      outlook.lag + std::ranges::max(outlook.horizons, {}, &Outlook::Horizon::steps).steps;
  const double weight = WeightOfTrend(grounds);
  std::vector<WeightedPath> readings;
  if (weight < 1 - kNegligible) readings.push_back({1 - weight, AsWalk(whole, steps)});
  if (weight > kNegligible) {
    const std::vector<double> autoregression =
        grounds.exact ? std::vector<double>()
                      : grounds.root->fit.Autoregression(PullQuantile(*grounds.root, 0.5));
    const bool bent = sample.segments.back().cause == Change::kSlope;
    readings.push_back(
        {weight, AsTrend(whole, bent ? Trend::kLinear : grounds.trend, autoregression, steps)});
  }
  const Path path = Mixture(readings);

  // The 95% point of Student's t, to first order.
  const double quantile = 1.645 + 1.6 / std::max(1.0, CountOf(whole.y) / 2 - 1);
  const double doubt = DoubtOfJump(whole, path.variances[1]);
  // A series that has just broken is likelier to do so again.
  constexpr double kUnsettled = 15;
  const auto age = static_cast<double>(sample.size() - sample.segments.back().start);
  const double unrest = sample.segments.size() > 1 ? 1 + kUnsettled / (age + 2 * kUnsettled) : 1;
  const double least = outlook.nonnegative ? 0 : -HUGE_VAL;
  std::vector<Prediction> forecast;
  for (const Outlook::Horizon& horizon : outlook.horizons) {
    const std::size_t h = outlook.lag + horizon.steps;
    const double value =
        Bounded(path.means[h] + sample.values.back() - whole.y.back() + horizon.effect);
    // The hour sets the noise of the last shock, but not what the earlier ones have left.
    const double variance = path.variances[h] + (Square(horizon.spread) - 1) *
                                                    std::min(path.variances[1], path.variances[h]);
    const double reach = Bounded(quantile * std::sqrt(unrest * variance + doubt));
    forecast.push_back({horizon.steps, horizon.stamp, std::max(value, least),
                        std::max(value - reach, least), std::max(value + reach, least)});
  }
  return forecast;
}

}  // namespace breakwatch
