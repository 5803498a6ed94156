#include "detectors/unit_root/nonlinear.h"

#include "detectors/core/distributions.h"
#include "detectors/inference/simulation.h"

namespace breakwatch {
namespace {

// At unit scale, so that cubes stay finite.
std::vector<double> Deviations(Values y, Trend trend) {
  std::vector<double> deviations = Detrended(y, TrendTerms(trend, y.size()));
  const double scale = LargestMagnitude(deviations);
  for (double& deviation : deviations) deviation /= scale;
  return deviations;
}

TestResult ThresholdStatistic(Values y, Threshold threshold, Trend trend, const LagChoice& choice) {
  const std::vector<double> x = Deviations(y, trend);
  std::vector<bool> omitted(x.size());
  omitted[1] = threshold == Threshold::kMomentum;  // It has no last change.
  const DickeyFuller regression(x, {}, omitted);
  const int lags = regression.ChooseLags(choice);
  DickeyFuller::Rows rows = regression.Design(lags);
  const double symmetric = regression.Fit(rows).residual_sum_of_squares;
  std::vector<double> rest = rows.y;
  ProjectOut(OrthonormalBasis({rows.x.begin() + 1, rows.x.end()}), rest);

  rows.x.push_back(rows.x.front());
  for (std::size_t i = 0; i < rows.y.size(); ++i) {
    const std::size_t t = rows.positions[i];
    const bool above = (threshold == Threshold::kLevel ? x[t - 1] : x[t - 1] - x[t - 2]) >= 0;
    (above ? rows.x.back() : rows.x.front())[i] = 0;
  }
  const LeastSquaresFit fit = regression.Fit(rows);
  const double asymmetry = (symmetric - fit.residual_sum_of_squares) / fit.Variance();
  return {.test = threshold == Threshold::kLevel ? "tar" : "m-tar",
          .statistic = (SumOfSquares(rest) - fit.residual_sum_of_squares) / 2 / fit.Variance(),
          .tail = Tail::kUpper,
          .lags = lags,
          .observations = static_cast<int>(rows.y.size()),
          .details = {{"adjustment_above", fit.coefficients.front()},
                      {"adjustment_below", fit.coefficients.back()},
                      {"symmetry_p_value", FisherTail(asymmetry, 1, fit.degrees_of_freedom)}}};
}

TestResult CubicStatistic(Values y, Trend trend, const LagChoice& choice) {
  const DickeyFuller regression(Deviations(y, trend), {});
  const int lags = regression.ChooseLags(choice);
  DickeyFuller::Rows rows = regression.Design(lags);
  for (double& level : rows.x.front()) level *= Square(level);
  return {.test = "kss",
          .statistic = regression.Fit(rows).TRatio(0),
          .lags = lags,
          .observations = static_cast<int>(rows.y.size())};
}

}  // namespace

TestResult EndersGrangerTest(Values y, Threshold threshold, const UnitRootOptions& options) {
  RequireSample(y, 2 * kShortestTested);
  TestResult result = ThresholdStatistic(y, threshold, options.trend, options.lags);
  JudgeOnWalks(result, y.size(), KeyOf("", options.trend), kCheapDraws, [&](Values walk, int lags) {
    return ThresholdStatistic(walk, threshold, options.trend, {.fixed = lags}).statistic;
  });
  const bool asymmetric = result.Detail("symmetry_p_value") < Probability(Level::kFivePercent);
  result.Conclude("a unit root", std::string(StationaryAround(options.trend)) +
                                     (asymmetric ? ", and adjusts faster in one regime"
                                                 : ", with no clear asymmetry"));
  return result;
}

TestResult KapetaniosShinSnellTest(Values y, const UnitRootOptions& options) {
  RequireSample(y, kShortestTested);
  TestResult result = CubicStatistic(y, options.trend, options.lags);
  JudgeOnWalks(result, y.size(), KeyOf("", options.trend), kCheapDraws, [&](Values walk, int lags) {
    return CubicStatistic(walk, options.trend, {.fixed = lags}).statistic;
  });
  result.Conclude("a unit root", "the series is pulled back, at least from far away");
  return result;
}

}  // namespace breakwatch
