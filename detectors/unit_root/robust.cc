#include "detectors/unit_root/robust.h"

#include <algorithm>
#include <numbers>

#include "detectors/core/distributions.h"
#include "detectors/core/solve.h"
#include "detectors/inference/simulation.h"

namespace breakwatch {
namespace {

constexpr int kMostRounds = 500;
constexpr double kTolerance = 1e-4;  // Of the root's standard error.

// Its residuals are those of the unweighted rows.
LeastSquaresFit WeightedFit(const DickeyFuller::Rows& rows, Values weights) {
  DickeyFuller::Rows scaled{rows.x, rows.y};
  std::vector<double> roots(weights.size());
  for (std::size_t i = 0; i < weights.size(); ++i) {
    roots[i] = std::sqrt(weights[i]);
    scaled.y[i] *= roots[i];
    for (auto& column : scaled.x) column[i] *= roots[i];
  }
  LeastSquaresFit fit = FitLeastSquares(scaled.x, scaled.y);
  for (std::size_t i = 0; i < weights.size(); ++i) fit.residuals[i] /= roots[i];
  return fit;
}

bool Settled(const LeastSquaresFit& before, const LeastSquaresFit& after) {
  return std::abs(after.coefficients[0] - before.coefficients[0]) <
         kTolerance * after.StandardError(0);
}

// The two Gaussians: their variances, and the expected number of draws from the wider.
struct Mixture {
  double ordinary;
  double wide;
  double outliers;

  double OutlierProbability(double residual, double rows) const {
    const double odds = (rows - outliers) / outliers * std::sqrt(wide / ordinary) *
                        std::exp(-Square(residual) / 2 * (1 / ordinary - 1 / wide));
    return 1 / (1 + odds);
  }
};

// The EM algorithm. The authors' start values were not available; these are robust ones.
TestResult QmlStatistic(Values y, Trend trend, double c, const LagChoice& choice) {
  constexpr double kMedianToDeviation = 1.4826;
  constexpr double kNoOutliers = 1e-6;
  const DickeyFuller regression(GlsDetrended(y, trend, c), {});
  TestResult result = RootStatistic("cavaliere-georgiev", regression, choice);
  const DickeyFuller::Rows rows = regression.Design(result.lags);
  LeastSquaresFit fit = regression.Fit(rows);
  const double count = CountOf(rows.y);
  std::vector<double> sizes;
  for (const double residual : fit.residuals) sizes.push_back(std::abs(residual));
  const double floor = 1e-8 * Square(Quantile(sizes, 0.9)) + 1e-24 * fit.Variance();
  const double ordinary = std::max(Square(kMedianToDeviation * Quantile(sizes, 0.5)), floor);
  Mixture mixture{ordinary, std::max(9 * ordinary, Square(LargestMagnitude(sizes))), 1};

  std::vector<double> chances(rows.y.size());
  std::vector<double> weights(rows.y.size());
  for (int round = 0; round < kMostRounds; ++round) {
    for (std::size_t i = 0; i < weights.size(); ++i) {
      chances[i] = mixture.OutlierProbability(fit.residuals[i], count);
      weights[i] = chances[i] / mixture.wide + (1 - chances[i]) / mixture.ordinary;
    }
    const LeastSquaresFit before = std::exchange(fit, WeightedFit(rows, weights));
    const double expected = Mean(chances) * count;
    if (expected < kNoOutliers) return result;
    Mixture next{0, 0, std::min(expected, count / 2)};
    for (std::size_t i = 0; i < weights.size(); ++i) {
      next.wide += chances[i] * Square(fit.residuals[i]) / expected;
      next.ordinary +=
          (1 - chances[i]) * Square(fit.residuals[i]) / std::max(count - expected, 1.0);
    }
    next.ordinary = std::max(next.ordinary, floor);
    next.wide = std::max(next.wide, next.ordinary);
    const bool steady = std::abs(next.ordinary / mixture.ordinary - 1) < kTolerance;
    mixture = next;
    if (steady && Settled(before, fit)) break;
  }
  // The weights are inverse variances, so no further variance enters.
  result.statistic = fit.coefficients[0] / std::sqrt(fit.inverse_moments[0][0]);
  result.details = {{"root", 1 + fit.coefficients[0]}, {"expected_outliers", mixture.outliers}};
  for (std::size_t i = 0; i < chances.size(); ++i) {
    if (chances[i] > 0.5) result.outliers.push_back(rows.positions[i]);
  }
  return result;
}

// The Student density proportional to (1 + theta e^2)^(-(degrees + 1) / 2) whose first two absolute
// moments are those of the residuals.
struct StudentShape {
  double degrees;
  double theta;
};

StudentShape MatchMoments(Values residuals) {
  double first = 0;
  for (const double residual : residuals) first += std::abs(residual) / CountOf(residuals);
  const double second = SumOfSquares(residuals) / CountOf(residuals);
  const auto gamma_ratio = [](double degrees) {
    return Square(std::tgamma(degrees / 2) / std::tgamma((degrees - 1) / 2));
  };
  const double degrees = SolveMonotone(
      [&](double v) {
        return std::numbers::pi * gamma_ratio(v) / (v - 2) - second / Square(first);
      },
      2.05, 100);
  return {degrees, 1 / (std::numbers::pi * Square(first) * gamma_ratio(degrees))};
}

}  // namespace

TestResult CavaliereGeorgievTest(Values y, const GlsOptions& options) {
  RequireSample(y, 2 * kShortestTested);
  const double c = options.c.value_or(
      options.trend == Trend::kLinear ? std::round(10 * (-13.5 + 122 / CountOf(y))) / 10 : -7);
  TestResult result = QmlStatistic(y, options.trend, c, options.lags);
  result.details.emplace_back("c", c);
  JudgeOnWalks(result, y.size(), KeyOf("", options.trend, c), kDearDraws,
               [&](Values walk, int lags) {
                 return QmlStatistic(walk, options.trend, c, {.fixed = lags}).statistic;
               });
  result.Conclude("a unit root", StationaryAround(options.trend));
  return result;
}

double MixedDickeyFullerCdf(const NullDistribution& dickey_fuller, double lambda_squared,
                            double x) {
  // The normal part is kept just wide enough to smooth between the quantiles that are used.
  constexpr int kQuantiles = 400;
  constexpr double kLeastSpread = 0.05;
  const double spread = std::max(std::sqrt(1 - lambda_squared), kLeastSpread);
  double probability = 0;
  for (int i = 0; i < kQuantiles; ++i) {
    const double ratio = SortedQuantile(dickey_fuller.sorted(), (i + 0.5) / kQuantiles);
    probability += NormalCdf((x - std::sqrt(lambda_squared) * ratio) / spread) / kQuantiles;
  }
  return probability;
}

TestResult LimaXiaoTest(Values y, const UnitRootOptions& options) {
  RequireSample(y, 2 * kShortestTested);
  const DickeyFuller regression(y, TrendTerms(options.trend, y.size()));
  TestResult result = RootStatistic("lima-xiao", regression, options.lags);
  const DickeyFuller::Rows rows = regression.Design(result.lags);
  const LeastSquaresFit ordinary = regression.Fit(rows);
  const StudentShape shape = MatchMoments(ordinary.residuals);
  const double theta = shape.theta;

  LeastSquaresFit fit = ordinary;
  std::vector<double> weights(rows.y.size());
  for (int round = 0; round < kMostRounds; ++round) {
    for (std::size_t i = 0; i < weights.size(); ++i)
      weights[i] = 1 / (1 + theta * Square(fit.residuals[i]));
    const LeastSquaresFit before = std::exchange(fit, WeightedFit(rows, weights));
    if (Settled(before, fit)) break;
  }
  std::vector<double> scores;
  double slope = 0;
  for (const double residual : fit.residuals) {
    const double size = theta * Square(residual);
    scores.push_back(residual / (1 + size));
    slope += (1 - size) / Square(1 + size) / CountOf(rows.y);
  }
  const double variance = SumOfSquares(scores) / fit.degrees_of_freedom / Square(slope);
  const Columns constant = TrendTerms(Trend::kConstant, scores.size());
  const std::vector<double> errors = Detrended(fit.residuals, constant);
  scores = Detrended(scores, constant);
  const double lambda_squared =
      std::min(1.0, Square(Dot(errors, scores)) / (SumOfSquares(errors) * SumOfSquares(scores)));

  result.statistic = fit.coefficients[0] / std::sqrt(variance * ordinary.inverse_moments[0][0]);
  result.details = {{"root", 1 + fit.coefficients[0]},
                    {"degrees_of_freedom", shape.degrees},
                    {"lambda_squared", lambda_squared}};
  const auto null = AdfNull(options.trend, y.size(), 0);
  const auto cdf = [&](double x) { return MixedDickeyFullerCdf(*null, lambda_squared, x); };
  result.critical_values = CriticalValuesBy(
      [&](double level) { return SolveMonotone([&](double x) { return cdf(x) - level; }, -6, 0); });
  result.p_value = cdf(result.statistic);
  result.Conclude("a unit root", StationaryAround(options.trend));
  return result;
}

}  // namespace breakwatch
