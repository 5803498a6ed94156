#include "detectors/breaks/stability.h"

#include <algorithm>

#include "detectors/breaks/partition.h"
#include "detectors/breaks/segment_cost.h"
#include "detectors/core/distributions.h"
#include "detectors/core/errors.h"
#include "detectors/inference/simulation.h"
#include "detectors/regression/least_squares.h"

namespace breakwatch {
namespace {

// Regimes without noise leave a residual sum of rounding alone; this keeps the F statistic finite.
double Floored(double broken, double whole) { return std::max(broken, 1e-12 * whole); }

}  // namespace

std::vector<double> StableResiduals(const Columns& x, Values y, std::size_t least) {
  if (x.empty())
    throw std::invalid_argument("the regression needs a constant, a trend or a regressor");
  RequireSample(y, std::max(least, 3 * x.size() + 2));
  if (OrthonormalBasis(x).size() < x.size()) {
    throw InfeasibleError("the regressors are collinear: one is constant or repeats the others");
  }
  return Detrended(y, x);
}

Columns RowsOf(const Columns& x, std::size_t start, std::size_t end) {
  Columns rows;
  for (const auto& column : x) {
    const Values part = Values(column).subspan(start, end - start);
    rows.emplace_back(part.begin(), part.end());
  }
  return rows;
}

TestResult ChowTest(const Columns& x, Values y, const std::vector<std::size_t>& breaks) {
  if (breaks.empty())
    throw std::invalid_argument("chow needs the date of a break; sup-f looks for one");
  const RegressionCost cost(x, StableResiduals(x, y));
  double broken = 0;
  for (std::size_t i = 0; i <= breaks.size(); ++i) {
    const std::size_t start = i == 0 ? 0 : breaks[i - 1];
    const std::size_t end = i < breaks.size() ? breaks[i] : y.size();
    if (end <= start + x.size() || end > y.size()) {
      throw InfeasibleError("each regime needs more observations than there are regressors");
    }
    broken += cost(start, end);
  }
  const double whole = cost(0, y.size());
  broken = Floored(broken, whole);
  const double restrictions = CountOf(x) * CountOf(breaks);
  const double degrees = CountOf(y) - CountOf(x) - restrictions;
  TestResult result{.test = "chow",
                    .statistic = (whole - broken) / restrictions / (broken / degrees),
                    .tail = Tail::kUpper,
                    .observations = static_cast<int>(y.size()),
                    .breaks = breaks};
  result.p_value = FisherTail(result.statistic, restrictions, degrees);
  result.critical_values = CriticalValuesBy(
      [&](double level) { return FisherUpperQuantile(level, restrictions, degrees); });
  result.Conclude("constant coefficients", "the regimes differ");
  return result;
}

TestResult SupFStatistic(const Columns& x, Values y, double trim) {
  if (!(trim >= 0.01 && trim <= 0.4))
    throw std::invalid_argument("the trim must be from 0.01 to 0.4");
  const RegressionCost cost(x, y);
  const std::size_t shortest = std::max(static_cast<std::size_t>(trim * CountOf(y)), x.size() + 1);
  std::vector<std::size_t> breaks;
  if (!AddBestBreak(std::cref(cost), y.size(), shortest, breaks)) {
    throw InfeasibleError("too few observations for two regimes");
  }
  const double whole = cost(0, y.size());
  const double broken = Floored(cost(0, breaks[0]) + cost(breaks[0], y.size()), whole);
  return {.test = "sup-f",
          .statistic = whole > 0 ? (whole - broken) / broken * (CountOf(y) - 2 * CountOf(x)) : 0,
          .tail = Tail::kUpper,
          .observations = static_cast<int>(y.size()),
          .breaks = breaks};
}

// The same for a mean alone, where a split at t saves n S(t)^2 / (t (n - t)), and S sums the
// deviations.
static double SupFOfMean(Values y, double trim) {
  const double count = CountOf(y);
  const double mean = Mean(y);
  const std::size_t shortest = std::max<std::size_t>(static_cast<std::size_t>(trim * count), 2);
  double sum = 0;
  double saved = 0;
  for (std::size_t t = 1; t + shortest <= y.size(); ++t) {
    sum += y[t - 1] - mean;
    const auto before = static_cast<double>(t);
    if (t >= shortest) saved = std::max(saved, count * Square(sum) / (before * (count - before)));
  }
  return saved / (SumOfSquares(y) - count * Square(mean) - saved) * (count - 2);
}

std::shared_ptr<const NullDistribution> SupFNull(const Columns& x, double trim) {
  const bool mean =
      x.size() == 1 && x[0][0] != 0 && std::ranges::count(x[0], x[0][0]) == std::ssize(x[0]);
  return StableRegressionNull(
      KeyOf("sup-f", trim), x, kDearDraws, [&](const Columns& fixed, Values noise) {
        return mean ? SupFOfMean(noise, trim) : SupFStatistic(fixed, noise, trim).statistic;
      });
}

TestResult SupFTest(const Columns& x, Values y, double trim) {
  TestResult result = SupFStatistic(x, StableResiduals(x, y), trim);
  SupFNull(x, trim)->Judge(result);
  result.Conclude("constant coefficients", "there is a break");
  return result;
}

}  // namespace breakwatch
