#include "detectors/core/values.h"

#include <algorithm>
#include <cassert>
#include <limits>
#include <numeric>

#include "detectors/core/vectorised.h"

namespace breakwatch {
namespace {

// Moves to the front the values that meet the condition, and counts them. It has no branch to
// mispredict, which on noise makes it several times faster than std::partition.
template <typename Condition>
std::size_t Partition(std::span<double> x, Condition condition) {
  std::size_t count = 0;
  for (double& place : x) {
    const double value = place;
    place = x[count];
    x[count] = value;
    count += condition(value) ? 1 : 0;
  }
  return count;
}

// As std::nth_element, which finishes the job, and bounds its cost if the pivots are unlucky.
void Select(std::span<double> x, std::size_t rank) {
  constexpr std::size_t kFew = 4;
  for (int rounds = 48; x.size() > kFew && rounds > 0; --rounds) {
    const double middle = x[x.size() / 2];
    const double pivot =
        Larger(Smaller(x.front(), x.back()), Smaller(Larger(x.front(), x.back()), middle));
    std::size_t below = Partition(x, [=](double value) { return value < pivot; });
    if (below == 0) {
      below = Partition(x, [=](double value) { return value == pivot; });
      if (rank < below) return;
    }
    x = rank < below ? x.first(below) : x.subspan(below);
    if (rank >= below) rank -= below;
  }
  std::nth_element(x.begin(), x.begin() + static_cast<std::ptrdiff_t>(rank), x.end());
}

}  // namespace

double Mean(Values x) {
  return SumOver(0, x.size(), [=](std::size_t i) { return x[i]; }) / CountOf(x);
}

double SumOfSquares(Values x) {
  return SumOver(0, x.size(), [=](std::size_t i) { return Square(x[i]); });
}

double Dot(Values x, Values y) {
  assert(x.size() <= y.size());
  return SumOver(0, x.size(), [=](std::size_t i) { return x[i] * y[i]; });
}

double LargestMagnitude(Values x) {
  return LargestOver(0, x.size(), 0, [=](std::size_t i) { return std::abs(x[i]); });
}

void Fill(std::span<double> x, double value) {
  ForEach(0, x.size(), [=](std::size_t i) { x[i] = value; });
}

void SubtractMultiple(double multiple, Values x, std::span<double> y) {
  assert(x.size() <= y.size());
  ForEach(0, x.size(), [=](std::size_t i) { y[i] -= multiple * x[i]; });
}

double Quantile(std::vector<double> x, double probability) {
  return QuantileInPlace(x, probability);
}

double QuantileInPlace(std::span<double> x, double probability) {
  assert(!x.empty());
  const double rank = probability * (CountOf(x) - 1);
  const auto below = static_cast<std::size_t>(rank);
  Select(x, below);
  if (below + 1 == x.size()) return x[below];
  const double above =
      -LargestOver(below + 1, x.size(), -HUGE_VAL, [=](std::size_t i) { return -x[i]; });
  return std::lerp(x[below], above, rank - std::floor(rank));
}

double SortedQuantile(Values sorted, double probability) {
  assert(!sorted.empty());
  const double rank = probability * (CountOf(sorted) - 1);
  const auto below = static_cast<std::size_t>(rank);
  const std::size_t above = std::min(below + 1, sorted.size() - 1);
  return std::lerp(sorted[below], sorted[above], rank - std::floor(rank));
}

std::vector<double> Differences(Values x) {
  std::vector<double> differences(x.empty() ? 0 : x.size() - 1);
  for (std::size_t t = 1; t < x.size(); ++t) differences[t - 1] = x[t] - x[t - 1];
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
