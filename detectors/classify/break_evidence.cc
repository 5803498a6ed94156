#include "detectors/classify/break_evidence.h"

#include <algorithm>

#include "detectors/classify/root_fit.h"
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

constexpr std::size_t kShortSample = 40;
constexpr double kCleanStep = 3;  // In standard deviations of the other steps.

// The same 1% value for the Wald statistic of one coefficient, and of two.
constexpr double kEvidentLevelChange = 12.4;
constexpr double kEvidentTrendChange = 15.6;

std::pair<Values, Values> Regimes(Values y, const std::vector<std::size_t>& breaks, std::size_t i) {
  const std::size_t start = i == 0 ? 0 : breaks[i - 1];
  const std::size_t end = i + 1 < breaks.size() ? breaks[i + 1] : y.size();
  return {y.subspan(start, breaks[i] - start), y.subspan(breaks[i], end - breaks[i])};
}

bool Parted(Values a, Values b) {
  return std::ranges::min(a) > std::ranges::max(b) || std::ranges::max(a) < std::ranges::min(b);
}

std::vector<double> Around(Values y, Trend trend) {
  std::vector<double> rest(y.begin(), y.end());
  RemoveLine(rest, trend);
  return rest;
}

std::vector<double> BothAround(Values before, Values after, Trend trend) {
  std::vector<double> rest = Around(before, trend);
  for (const double value : Around(after, trend)) rest.push_back(value);
  return rest;
}

// The chance that the largest Wald statistic over the middle 70% of the dates is above `wald`, by
// the expansion of its tail (DeLong, 1981). That turns down again near 0.
double SupWaldTail(double wald, double coefficients) {
  if (!(wald > coefficients + std::sqrt(2 * coefficients))) return 1;
  const double half = coefficients / 2;
  const double span = 2 * std::log(0.85 / 0.15);
  return std::min(1.0, std::exp(half * std::log(wald / 2) - wald / 2) / std::tgamma(half) *
                           ((1 - coefficients / wald) * span + 4 / wald));
}

}  // namespace

DifferenceEvidence SeenInDifferences(Values y, const std::vector<std::size_t>& breaks,
                                     std::size_t i) {
  const auto [old_values, new_values] = Regimes(y, breaks, i);
  const std::vector<double> before = Differences(old_values);
  const std::vector<double> after = Differences(new_values);
  if (before.empty() || after.empty() || before.size() + after.size() < 4) return {};
  const std::vector<double> rest = BothAround(before, after, Trend::kConstant);
  const double degrees = CountOf(rest) - 2;
  const double scale = std::sqrt(SumOfSquares(rest) / degrees) + RoundingNoise(LargestMagnitude(y));
  const double jump = std::abs(new_values.front() - old_values.back() - Mean(before)) / scale;
  const double drift =
      std::abs(Mean(after) - Mean(before)) /
      (scale * std::sqrt(VarianceInflation(rest) * (1 / CountOf(before) + 1 / CountOf(after))));
  const BreakTest of_jump{"jump", jump, std::min(1.0, 2 * StudentTail(jump, degrees) * CountOf(y))};
  const double tail = std::min(before.size(), after.size()) > 1 ? StudentTail(drift, degrees) : 0.5;
  const BreakTest of_drift{"drift", drift,
                           tail > 0 ? SupWaldTail(Square(NormalQuantile(tail)), 1) : 0};
  DifferenceEvidence seen{
      .jump = of_jump.p_value < kJumpLevel,
      .drift = tail < NormalCdf(-kEvidentDriftChange),
      .clean_step = y.size() < kShortSample && jump > kCleanStep && Parted(old_values, new_values)};
  const bool by_jump = seen.jump == seen.drift ? of_jump.p_value <= of_drift.p_value : seen.jump;
  seen.test = by_jump ? of_jump : of_drift;
  return seen;
}

BreakTest TestInLevels(Values y, const std::vector<std::size_t>& breaks, std::size_t i,
                       Trend trend) {
  const auto [before, after] = Regimes(y, breaks, i);
  const std::vector<double> rest = BothAround(before, after, trend);
  const double saving =
      SumOfSquares(Around({before.begin(), after.end()}, trend)) - SumOfSquares(rest);
  const double wald =
      saving / std::max(VarianceInflation(rest) * SumOfSquares(rest) / CountOf(rest),
                        Square(RoundingNoise(LargestMagnitude(y))));
  return {"levels", wald, SupWaldTail(wald, trend == Trend::kLinear ? 2 : 1)};
}

bool SeenInLevels(Values y, const std::vector<std::size_t>& breaks, std::size_t i, Trend trend) {
  return TestInLevels(y, breaks, i, trend).statistic >
         (trend == Trend::kLinear ? kEvidentTrendChange : kEvidentLevelChange);
}

bool FollowsCurve(Values y, const std::vector<std::size_t>& breaks, std::size_t i) {
  const auto [before, after] = Regimes(y, breaks, i);
  const std::vector<double> bent = BothAround(before, after, Trend::kLinear);
  std::vector<double> smooth(before.begin(), after.end());
  Columns cubic = TrendTerms(Trend::kLinear, smooth.size());
  while (cubic.size() < 4) cubic.push_back(PartialSums(cubic.back()));
  ProjectOut(OrthonormalBasis(cubic), smooth);
  return SumOfSquares(smooth) < SumOfSquares(bent) * (1 + kEvidentTrendChange / CountOf(bent));
}

}  // namespace breakwatch
