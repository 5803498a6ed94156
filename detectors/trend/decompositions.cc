#include "detectors/trend/decompositions.h"

#include "detectors/core/errors.h"
#include "detectors/regression/terms.h"

namespace breakwatch {
namespace {

TestResult WithCycle(std::string name, Values y, const std::vector<double>& cycle) {
  std::vector<double> trend(y.begin(), y.end());
  for (std::size_t t = 0; t < trend.size(); ++t) trend[t] -= cycle[t];
  return {.test = std::move(name),
          .statistic = std::sqrt(SumOfSquares(cycle) / CountOf(cycle)),
          .observations = static_cast<int>(y.size()),
          .conclusion = "The statistic is the standard deviation of the cycle.",
          .trend = std::move(trend),
          .cycle = cycle};
}

}  // namespace

TestResult HodrickPrescottFilter(Values y, double smoothing) {
  if (!(smoothing > 0 && smoothing <= 1e13))
    throw std::invalid_argument("lambda must be above 0 and at most 1e13");
  if (y.size() < 4) throw InfeasibleError("too few observations: at least 4 are needed");
  // With K the second difference, the cycle is K'(KK' + I/lambda)^-1 Ky. That matrix has the bands
  // 1, -4, 6 + 1/lambda, -4, 1; `near` and `far` are those of its LDL' factor, padded by two zeros.
  const std::vector<double> bends = Differences(Differences(y));
  const std::size_t end = bends.size() + 2;
  std::vector<double> diagonal(end + 2);
  std::vector<double> near(end + 2);
  std::vector<double> far(end + 2);
  std::vector<double> solution(end + 2);
  for (std::size_t i = 2; i < end; ++i) {
    diagonal[i] = 6 + 1 / smoothing - Square(near[i - 1]) * diagonal[i - 1] -
                  Square(far[i - 2]) * diagonal[i - 2];
    near[i] = (-4 - far[i - 1] * near[i - 1] * diagonal[i - 1]) / diagonal[i];
    far[i] = 1 / diagonal[i];
    solution[i] = bends[i - 2] - near[i - 1] * solution[i - 1] - far[i - 2] * solution[i - 2];
  }
  for (std::size_t i = end; i-- > 2;) {
    solution[i] = solution[i] / diagonal[i] - near[i] * solution[i + 1] - far[i] * solution[i + 2];
  }
  TestResult result = WithCycle("hodrick-prescott", y, Differences(Differences(solution)));
  result.details = {{"lambda", smoothing}};
  return result;
}

TestResult BeveridgeNelsonDecomposition(Values y, const LagChoice& lags) {
  RequireSample(y, 10);
  const std::vector<double> steps = Differences(y);
  const DickeyFuller regression(y, TrendTerms(Trend::kConstant, y.size()));
  // With no lag at all the cycle would be zero.
  const int order = lags.fixed.value_or(std::max(1, regression.ChooseLags(lags)));
  DickeyFuller::Rows rows = regression.Design(order);
  rows.x.erase(rows.x.begin());
  const std::vector<double> coefficients = regression.Fit(rows).coefficients;
  // tails[j] sums the coefficients of lag j + 1 and beyond.
  const std::vector<double> tails = SuffixSums({coefficients.begin() + 1, coefficients.end()});
  const double fading = 1 - (order > 0 ? tails[0] : 0);
  if (fading < 1e-3)
    throw InfeasibleError("the differences have a unit root, so there is no long-run forecast");
  const double drift = coefficients[0] / fading;

  // Differences from before the sample are taken to be the drift.
  std::vector<double> cycle(y.size());
  for (std::size_t t = 1; t < y.size(); ++t) {
    for (std::size_t j = 0; j < std::min(t, tails.size()); ++j) {
      cycle[t] -= tails[j] * (steps[t - 1 - j] - drift) / fading;
    }
  }
  TestResult result = WithCycle("beveridge-nelson", y, cycle);
  result.lags = order;
  result.details = {{"drift", drift}, {"persistence", 1 / fading}};
  return result;
}

}  // namespace breakwatch
