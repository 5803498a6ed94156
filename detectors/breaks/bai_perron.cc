#include "detectors/breaks/bai_perron.h"

#include <algorithm>
#include <numbers>

#include "detectors/breaks/partition.h"
#include "detectors/breaks/segment_cost.h"
#include "detectors/core/distributions.h"
#include "detectors/core/errors.h"
#include "detectors/core/solve.h"
#include "detectors/regression/least_squares.h"

namespace breakwatch {
namespace {

constexpr int kMostBreaks = 50;

// exp(a) N(-b), whose factors can overflow and underflow while their product does neither.
double TiltedTail(double a, double b) {
  constexpr double kFar = 25;
  if (b < kFar) return std::exp(a) * NormalCdf(-b);
  return std::exp(a - b * b / 2) * NormalDensity(0) / b * (1 - 1 / (b * b) + 3 / Square(b * b));
}

Interval DateInterval(const Columns& x, Values y, std::size_t start, std::size_t position,
                      std::size_t end, double confidence) {
  const std::array<Columns, 2> rows{RowsOf(x, start, position), RowsOf(x, position, end)};
  const std::array fits{FitLeastSquares(rows[0], y.subspan(start, position - start)),
                        FitLeastSquares(rows[1], y.subspan(position, end - position))};
  std::array<double, 2> moments{};  // Of the change in the fitted values, in each regime.
  std::array<double, 2> variances{};
  for (std::size_t side = 0; side < 2; ++side) {
    const double count = CountOf(fits[side].residuals);
    for (std::size_t t = 0; t < fits[side].residuals.size(); ++t) {
      double change = 0;
      for (std::size_t j = 0; j < x.size(); ++j) {
        change += (fits[1].coefficients[j] - fits[0].coefficients[j]) * rows[side][j][t];
      }
      moments[side] += Square(change) / count;
    }
    variances[side] = fits[side].residual_sum_of_squares / count;
  }
  const double larger = std::max(variances[0], variances[1]);
  if (larger <= 1e-12 * std::min(moments[0], moments[1])) return {position, position};
  const Interval unknown{start + 1, end - 1};
  if (!(moments[0] > 0 && moments[1] > 0)) return unknown;
  for (double& variance : variances) variance = std::max(variance, 1e-3 * larger);

  const double xi = moments[1] / moments[0];
  const double phi = xi * variances[1] / variances[0];
  const double tail = (1 - confidence) / 2;
  const double scale = variances[0] / moments[0];
  const auto reach = [&](double probability, double bound) {
    const auto excess = [&](double steps) {
      return BreakDateCdf(steps / scale, xi, phi) - probability;
    };
    return static_cast<std::size_t>(
        std::ceil(std::abs(SolveMonotone(excess, std::min(0.0, bound), std::max(0.0, bound)))));
  };
  return {position - reach(1 - tail, static_cast<double>(position - unknown.first)),
          position + reach(tail, -static_cast<double>(unknown.last - position))};
}

std::vector<std::size_t> GlobalBreaks(const Columns& x, Values y, std::size_t shortest,
                                      std::optional<int> count) {
  const RegressionCost cost(x, y);
  const int room = std::min(kMostBreaks, static_cast<int>(y.size() / shortest) - 1);
  if (count > room) {
    throw InfeasibleError("at most " + std::to_string(room) + " breaks fit at this trim");
  }
  const std::vector<Partition> partitions =
      BestPartitions(std::cref(cost), y.size(), shortest, count.value_or(room));
  if (count) return partitions.back().breaks;
  const auto bic = [&](const Partition& partition) {
    return CountOf(y) * std::log(std::max(partition.cost, 1e-12 * partitions[0].cost)) +
           std::log(CountOf(y)) * CountOf(partition.breaks) * (CountOf(x) + 1);
  };
  return std::min_element(partitions.begin(), partitions.end(),
                          [&](const Partition& a, const Partition& b) { return bic(a) < bic(b); })
      ->breaks;
}

void SequentialBreaks(const Columns& x, Values y, std::size_t shortest, double trim,
                      TestResult& result) {
  const auto null = SupFNull(x, trim);
  const RegressionCost cost(x, y);
  std::vector<std::size_t>& breaks = result.breaks;
  while (std::ssize(breaks) < kMostBreaks) {
    std::optional<TestResult> best;
    for (std::size_t i = 0; i <= breaks.size(); ++i) {
      const std::size_t start = i == 0 ? 0 : breaks[i - 1];
      const std::size_t end = i < breaks.size() ? breaks[i] : y.size();
      if (end - start < 2 * shortest || cost(start, end) <= 1e-12 * cost(0, y.size())) continue;
      TestResult test = SupFStatistic(RowsOf(x, start, end), y.subspan(start, end - start), trim);
      test.breaks[0] += start;
      if (!best || test.statistic > best->statistic) best = test;
    }
    if (!best) break;
    // The largest of l + 1 independent statistics.
    const double regimes = CountOf(breaks) + 1;
    best->test = std::to_string(breaks.size()) + " against " + std::to_string(breaks.size() + 1);
    best->p_value = 1 - std::pow(1 - null->PValue(best->statistic, Tail::kUpper), regimes);
    best->critical_values = CriticalValuesBy([&](double level) {
      return SortedQuantile(null->sorted(), std::pow(1 - level, 1 / regimes));
    });
    best->Conclude("the smaller number of breaks", "there is one more");
    result.parts.push_back(*best);
    if (!best->Rejects(Level::kFivePercent)) break;
    breaks.insert(std::lower_bound(breaks.begin(), breaks.end(), best->breaks[0]), best->breaks[0]);
    // Bai's repartition: a date that was fitted while another break was unknown may be off.
    RefineBreaks(std::cref(cost), y.size(), std::max(shortest / 2, x.size() + 1), breaks);
  }
}

}  // namespace

double BreakDateCdf(double x, double xi, double phi) {
  const double z = std::abs(x);
  if (x < 0) {
    const double r = xi / phi;
    const double c = phi * (phi + 2 * xi) / (xi * (phi + xi));
    const double d = Square(phi + 2 * xi) / (xi * (phi + xi));
    return -std::sqrt(z / (2 * std::numbers::pi)) * std::exp(-z / 8) -
           c * TiltedTail(r * (1 + r) / 2 * z, (0.5 + r) * std::sqrt(z)) +
           (d - 2 + z / 2) * NormalCdf(-std::sqrt(z) / 2);
  }
  const double qz = xi * xi / phi * z;
  const double c = xi * (2 * phi + xi) / (phi * (phi + xi));
  const double d = Square(2 * phi + xi) / (phi * (phi + xi));
  return 1 + std::sqrt(qz / (2 * std::numbers::pi)) * std::exp(-qz / 8) +
         c * TiltedTail((phi + xi) / 2 * z, (2 * phi + xi) / (2 * std::sqrt(phi)) * std::sqrt(z)) -
         (d - 2 + qz / 2) * NormalCdf(-std::sqrt(qz) / 2);
}

TestResult BaiPerronTest(const Columns& x, Values y, const BaiPerronOptions& options) {
  if (!(options.confidence >= 0.5 && options.confidence < 1)) {
    throw std::invalid_argument("the confidence must be from 0.5 to below 1");
  }
  if (options.count && (options.search == Search::kSequential || *options.count < 0)) {
    throw std::invalid_argument(
        "a count of breaks needs the global search, and cannot be negative");
  }
  TestResult result = SupFTest(x, y, options.trim);
  result.test = "bai-perron";
  result.breaks.clear();
  const std::vector<double> rest = StableResiduals(x, y);
  const std::size_t shortest =
      std::max(static_cast<std::size_t>(options.trim * CountOf(y)), x.size() + 1);
  if (options.search == Search::kGlobal) {
    result.breaks = GlobalBreaks(x, rest, shortest, options.count);
  } else {
    SequentialBreaks(x, rest, shortest, options.trim, result);
  }
  const std::vector<std::size_t>& breaks = result.breaks;
  for (std::size_t i = 0; i < breaks.size(); ++i) {
    const std::size_t start = i == 0 ? 0 : breaks[i - 1];
    const std::size_t end = i + 1 < breaks.size() ? breaks[i + 1] : y.size();
    try {
      result.intervals.push_back(DateInterval(x, rest, start, breaks[i], end, options.confidence));
    } catch (const InfeasibleError&) {
      result.intervals.push_back({start + 1, end - 1});  // A regressor is constant in one regime.
    }
  }
  result.details = {{"count", CountOf(breaks)}, {"confidence", options.confidence}};
  if (!options.count) {
    result.conclusion +=
        options.search == Search::kGlobal ? " BIC picks " : " The sequential tests find ";
    result.conclusion +=
        std::to_string(breaks.size()) + (breaks.size() == 1 ? " break." : " breaks.");
  }
  return result;
}

}  // namespace breakwatch
