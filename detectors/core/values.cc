#include "detectors/core/values.h"

#include <algorithm>
#include <cassert>
#include <limits>
#include <numeric>

namespace breakwatch {

double Mean(Values x) { return std::accumulate(x.begin(), x.end(), 0.0) / CountOf(x); }

double SumOfSquares(Values x) { return Dot(x, x); }

double Dot(Values x, Values y) {
  assert(x.size() <= y.size());
  return std::transform_reduce(x.begin(), x.end(), y.begin(), 0.0);
}

double LargestMagnitude(Values x) {
  double largest = 0;
  for (const double value : x) largest = std::max(largest, std::abs(value));
  return largest;
}

double Quantile(std::vector<double> x, double probability) {
  assert(!x.empty());
  const double rank = probability * (CountOf(x) - 1);
  const auto below = x.begin() + static_cast<std::ptrdiff_t>(rank);
  std::nth_element(x.begin(), below, x.end());
  if (below + 1 == x.end()) return *below;
  return std::lerp(*below, *std::min_element(below + 1, x.end()), rank - std::floor(rank));
}

double SortedQuantile(Values sorted, double probability) {
  assert(!sorted.empty());
  const double rank = probability * (CountOf(sorted) - 1);
  const auto below = static_cast<std::size_t>(rank);
  const std::size_t above = std::min(below + 1, sorted.size() - 1);
  return std::lerp(sorted[below], sorted[above], rank - std::floor(rank));
}

std::vector<double> Differences(Values x) {
  std::vector<double> differences;
  differences.reserve(x.size());
  for (std::size_t t = 1; t < x.size(); ++t) differences.push_back(x[t] - x[t - 1]);
  return differences;
}

std::vector<double> PartialSums(Values x) {
  std::vector<double> sums(x.size());
  std::partial_sum(x.begin(), x.end(), sums.begin());
  return sums;
}

std::vector<double> SuffixSums(std::vector<double> x) {
  std::partial_sum(x.rbegin(), x.rend(), x.rbegin());
  return x;
}

double LongRunVariance(Values x, int bandwidth) {
  double sum = SumOfSquares(x);
  for (int lag = 1; lag <= bandwidth && lag < std::ssize(x); ++lag) {
    sum += 2 * (1 - lag / (bandwidth + 1.0)) * Dot(x.subspan(lag), x);
  }
  return sum / CountOf(x);
}

double Autocorrelation(Values x) {
  const double total = SumOfSquares(x);
  return total > 0 ? Dot(x.subspan(1), x) / total : 0;
}

double VarianceInflation(Values x) {
  const double rho = std::clamp(Autocorrelation(x), 0.0, 1 - 1 / CountOf(x));
  return (1 + rho) / (1 - rho);
}

double RoundingNoise(double magnitude) {
  constexpr double kUnitsInLastPlace = 64;       // Room for the few operations behind a residual.
  constexpr double kSmallestSquarable = 1e-140;  // Its square is still a normal double.
  return std::max(kUnitsInLastPlace * std::numeric_limits<double>::epsilon() * magnitude,
                  kSmallestSquarable);
}

}  // namespace breakwatch
