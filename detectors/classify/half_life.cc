#include "detectors/classify/half_life.h"

#include <algorithm>
#include <numeric>

#include "detectors/classify/paths.h"
#include "detectors/core/distributions.h"
#include "detectors/core/solve.h"

namespace breakwatch {
namespace {

// A quantile of the t-ratio about the true pull. At a unit root it is the test's own. Far from one
// it is normal, with Kendall's (1954) bias for each deterministic term. The blend between the two
// was fitted to simulated autoregressions.
double RatioQuantile(const RootTest& test, double pull, double normal_quantile) {
  constexpr double kBlend = 2.8;
  const double terms =
      (CountOf(test.layout.breaks) + 1) * (test.layout.trend == Trend::kLinear ? 2 : 1);
  const double lag_sum = std::accumulate(test.fit.lags.begin(), test.fit.lags.end(), 0.0);
  const double distance = std::min(-pull / std::max(1 - lag_sum, 0.05), 1.0);
  const double root = 1 - distance;
  const double bias =
      (terms * (1 + root) + root) / std::sqrt((1 + root) * distance * test.fit.rows + 1e-9);
  const double share =
      std::pow(1 + std::pow(std::abs(test.null.At(0)) / bias, kBlend), -1 / kBlend);
  return std::lerp(normal_quantile, test.null.At(normal_quantile), share);
}

}  // namespace

double PullQuantile(const RootTest& test, double probability) {
  constexpr double kStandardErrors = 5;
  const double z = -NormalQuantile(probability);
  const auto excess = [&](double pull) {
    return (test.fit.pull - pull) / test.fit.standard_error - RatioQuantile(test, pull, z);
  };
  if (excess(0) >= 0) return 0;
  return SolveMonotone(excess,
                       std::min(test.fit.pull, 0.0) - kStandardErrors * test.fit.standard_error, 0);
}

double HalfLifeOf(Values autoregression) {
  constexpr std::size_t kFollowed = 60;  // By then the slowest root alone is left.
  const std::vector<double> response = ImpulseResponse(autoregression, kFollowed);
  std::size_t last = 0;  // The last step before it first falls to a half.
  while (last + 1 < kFollowed && response[last + 1] > 0.5) ++last;
  const double ratio = response[last + 1] / response[last];
  if (ratio >= 1) return HUGE_VAL;
  return static_cast<double>(last) +
         (ratio > 0 ? std::log(0.5 / response[last]) / std::log(ratio) : 0);
}

HalfLife EstimateHalfLife(const RootTest& test) {
  const auto at = [&](double probability) {
    const double pull = PullQuantile(test, probability);
    return pull < 0 ? HalfLifeOf(test.fit.Autoregression(pull)) : HUGE_VAL;
  };
  const double estimate = at(0.5);
  // A trend or breaks that were chosen for fitting well shorten it, so the upper end has more room.
  return {estimate, std::min(at(0.055), estimate), std::max(at(0.975), estimate)};
}

}  // namespace breakwatch
