#include "detectors/classify/break_evidence.h"

#include <algorithm>

#include "detectors/core/distributions.h"
#include "detectors/regression/least_squares.h"

namespace breakwatch {
namespace {

// About the 1% value of the largest t-ratio over all dates (Andrews, 1993); a series usually has
// several dates to be tried.
constexpr double kEvidentDriftChange = 3.5;

// The chance that the largest of a random walk's steps passes for a jump. Small, since real steps
// have heavier tails than the Student ones that it is worked out for.
constexpr double kJumpLevel = 1e-3;

// The same 1% value for the Wald statistic of one coefficient, and of two.
constexpr double kEvidentLevelChange = 12.4;
constexpr double kEvidentTrendChange = 15.6;

std::pair<Values, Values> Sides(Values y, const std::vector<std::size_t>& breaks, std::size_t i) {
  const std::size_t start = i == 0 ? 0 : breaks[i - 1];
  const std::size_t end = i + 1 < breaks.size() ? breaks[i + 1] : y.size();
  return {y.subspan(start, breaks[i] - start), y.subspan(breaks[i], end - breaks[i])};
}

std::vector<double> Around(Values y, Trend trend) {
  std::vector<double> rest(y.begin(), y.end());
  ProjectOut(OrthonormalBasis(TrendTerms(trend, y.size())), rest);
  return rest;
}

std::vector<double> BothAround(Values before, Values after, Trend trend) {
  std::vector<double> rest = Around(before, trend);
  for (const double value : Around(after, trend)) rest.push_back(value);
  return rest;
}

}  // namespace

DifferenceEvidence SeenInDifferences(Values y, const std::vector<std::size_t>& breaks,
                                     std::size_t i) {
  const auto [old_values, new_values] = Sides(y, breaks, i);
  const std::vector<double> before = Differences(old_values);
  const std::vector<double> after = Differences(new_values);
  if (before.size() < 2 || after.size() < 2) return {};
  const std::vector<double> rest = BothAround(before, after, Trend::kConstant);
  const double degrees = CountOf(rest) - 2;
  const double scale = std::sqrt(SumOfSquares(rest) / degrees) + RoundingNoise(LargestMagnitude(y));
  const double jump = std::abs(new_values.front() - old_values.back() - Mean(before)) / scale;
  const double drift =
      std::abs(Mean(after) - Mean(before)) /
      (scale * std::sqrt(VarianceInflation(rest) * (1 / CountOf(before) + 1 / CountOf(after))));
  return {.jump = 2 * StudentTail(jump, degrees) < kJumpLevel / CountOf(y),
          .drift = StudentTail(drift, degrees) < NormalCdf(-kEvidentDriftChange)};
}

bool SeenInLevels(Values y, const std::vector<std::size_t>& breaks, std::size_t i, Trend trend) {
  const auto [before, after] = Sides(y, breaks, i);
  const std::vector<double> rest = BothAround(before, after, trend);
  const double saving =
      SumOfSquares(Around({before.begin(), after.end()}, trend)) - SumOfSquares(rest);
  return saving > (trend == Trend::kLinear ? kEvidentTrendChange : kEvidentLevelChange) *
                      VarianceInflation(rest) * SumOfSquares(rest) / CountOf(rest);
}

}  // namespace breakwatch
