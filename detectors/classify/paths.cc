#include "detectors/classify/paths.h"

#include <algorithm>

namespace breakwatch {

Path Mixture(const std::vector<WeightedPath>& parts) {
  const std::size_t size = parts.front().path.means.size();
  double total = 0;
  for (const WeightedPath& part : parts) total += part.weight;
  Path mixed{std::vector<double>(size), std::vector<double>(size)};
  for (std::size_t h = 0; h < size; ++h) {
    for (const auto& [weight, path] : parts) mixed.means[h] += weight / total * path.means[h];
    for (const auto& [weight, path] : parts)
      mixed.variances[h] +=
          weight / total * (path.variances[h] + Square(path.means[h] - mixed.means[h]));
  }
  return mixed;
}

double RecentVariance(Values shocks, double cap) {
  double variance = 0;
  for (const double memory : {15.0, 100.0}) {
    // Older shocks weigh too little to matter.
    const Values recent =
        shocks.last(std::min(shocks.size(), static_cast<std::size_t>(5 * memory)));
    const double kept = 1 - 1 / memory;
    double sum = 0;
    for (const double shock : recent) sum = kept * sum + std::min(Square(shock), cap);
    variance += sum / std::max(memory * (1 - std::pow(kept, CountOf(recent))), 1.0) / 2;
  }
  return variance;
}

double ComingVariance(Values shocks) {
  constexpr std::size_t kPresent = 24;
  constexpr double kLargest = 16;  // Times the present variance.
  const Values present = shocks.last(std::min(shocks.size(), kPresent));
  const double now = SumOfSquares(present) / std::max(1.0, CountOf(present));
  return RecentVariance(shocks, now > 0 ? kLargest * now : HUGE_VAL);
}

std::vector<double> Shocks(Values deviations, Values autoregression) {
  std::vector<double> shocks(deviations.begin(), deviations.end());
  for (std::size_t j = 0; j < autoregression.size() && j + 1 < shocks.size(); ++j) {
    SubtractMultiple(autoregression[j], deviations.first(shocks.size() - j - 1),
                     std::span(shocks).subspan(j + 1));
  }
  return shocks;
}

std::vector<double> Continued(Values deviations, Values autoregression, std::size_t steps) {
  const Values known = deviations.last(std::min(deviations.size(), autoregression.size() + 1));
  std::vector<double> path(known.begin(), known.end());
  for (std::size_t h = 0; h < steps; ++h) {
    double next = 0;
    for (std::size_t j = 0; j < std::min(autoregression.size(), path.size()); ++j)
      next += autoregression[j] * path[path.size() - 1 - j];
    path.push_back(Bounded(next));
  }
  return {path.end() - static_cast<std::ptrdiff_t>(steps) - 1, path.end()};
}

std::vector<double> ImpulseResponse(Values autoregression, std::size_t steps) {
  std::vector<double> response(steps + 1);
  response[0] = 1;
  for (std::size_t h = 1; h <= steps; ++h) {
    for (std::size_t j = 0; j < std::min(h, autoregression.size()); ++j)
      response[h] += autoregression[j] * response[h - 1 - j];
    response[h] = Bounded(response[h]);
  }
  return response;
}

}  // namespace breakwatch
