#include "detectors/classify/noise.h"

#include <algorithm>

namespace breakwatch {

std::vector<double> Innovations(Values deviations) {
  const double rho = Autocorrelation(deviations);
  std::vector<double> shocks(deviations.begin(), deviations.end());
  for (std::size_t i = 1; i < shocks.size(); ++i) shocks[i] -= rho * deviations[i - 1];
  return shocks;
}

Grouping ByRank(Values x, std::size_t count) {
  std::vector<double> sorted(x.begin(), x.end());
  std::ranges::sort(sorted);
  std::vector<double> edges;
  for (std::size_t k = 1; k < count; ++k) edges.push_back(sorted[k * x.size() / count]);
  Grouping groups;
  for (const double value : x)
    groups.push_back(std::ranges::upper_bound(edges, value) - edges.begin());
  return groups;
}

Grouping ByRegime(const std::vector<std::size_t>& breaks, std::size_t length) {
  Grouping groups(length, breaks.size());
  for (std::size_t i = breaks.size(); i-- > 0;) std::fill_n(groups.begin(), breaks[i], i);
  return groups;
}

// Bartlett's test, with Box's (1953) allowance for kurtosis.
bool WeighGroups(Values shocks, const Grouping& groups, std::vector<double>& weights) {
  constexpr double kWide = 3;           // The ratio of two variances.
  constexpr double kLeastShare = 0.02;  // Of the mean variance.
  constexpr std::size_t kFewest = 8;
  Columns squares(std::ranges::max(groups) + 1);
  for (std::size_t t = 0; t < shocks.size(); ++t)
    squares[groups[t]].push_back(weights[t] * Square(shocks[t]));
  std::vector<double> variances(squares.size());
  double total = 0;
  for (std::size_t k = 0; k < squares.size(); ++k) {
    std::vector<double>& own = squares[k];
    if (own.size() < kFewest) continue;
    // An outlier spoils two shocks, and must not pass for its group's noise.
    const double cap = 4 * Quantile(own, std::min(0.99, 1 - 2 / (CountOf(own) - 1)));
    for (double& square : own) total += square = std::min(square, cap);
    variances[k] = Mean(own);
  }
  const double usual = total / CountOf(shocks);
  if (!(usual > 0)) return false;
  double statistic = 0;
  double scatter = 0;
  for (std::size_t k = 0; k < squares.size(); ++k) {
    // Rows that never move, as when a shop is shut, say nothing of the others.
    if (variances[k] < Square(Square(kLeastShare)) * usual) {
      variances[k] = 1;
      continue;
    }
    const double ratio = variances[k] = std::max(variances[k] / usual, kLeastShare);
    statistic += CountOf(squares[k]) * (ratio - 1 - std::log(ratio));
    for (const double square : squares[k]) scatter += Square(square / usual / ratio - 1);
  }
  if (2 * statistic <= BeyondChance(CountOf(squares) - 1) * scatter / CountOf(shocks) ||
      std::ranges::max(variances) < kWide * std::ranges::min(variances))
    return false;
  for (std::size_t t = 0; t < shocks.size(); ++t) weights[t] /= variances[groups[t]];
  const double mean = Mean(weights);
  for (double& weight : weights) weight /= mean;
  return true;
}

std::vector<double> WithEvenSteps(Values y, Values weights) {
  std::vector<double> even(y.begin(), y.end());
  for (std::size_t t = 1; t < weights.size(); ++t)
    even[t] = even[t - 1] + (y[t] - y[t - 1]) * std::sqrt(std::min(weights[t], weights[t - 1]));
  return even;
}

}  // namespace breakwatch
