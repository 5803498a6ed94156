#include "detectors/classify/segmentation.h"

#include <algorithm>

#include "detectors/breaks/partition.h"
#include "detectors/breaks/segment_cost.h"
#include "detectors/core/solve.h"
#include "detectors/regression/least_squares.h"
#include "detectors/unit_root/dickey_fuller.h"

namespace breakwatch {
namespace {

constexpr int kMostBreaks = 39;
constexpr std::size_t kShortestSegment = 5;

// With 3 coefficients to a break, a series that wanders gets one only if it takes about 40% off the
// residual sum. A random walk's first does, its second half the time, and its third seldom.
constexpr double kStiffestPenaltyPerRow = 0.17;

double TypicalChange(Values y, std::size_t lag) {
  std::vector<double> changes;
  for (std::size_t t = lag; t < y.size(); ++t) changes.push_back(y[t] - y[t - lag]);
  const double usual = Quantile(changes, 0.5);
  for (double& change : changes) change = std::abs(change - usual);
  return Quantile(changes, 0.6);
}

// By how much autocorrelation inflates the variance of a mean. Residuals cannot tell: too few
// breaks make them persistent, and too many make any series look like noise. So this fits an AR(1)
// to how the typical change grows with the lag, which a few breaks leave alone.
double Persistence(Values y) {
  const double lag = std::max(4.0, std::floor(std::sqrt(CountOf(y)) / 2));
  const double near = TypicalChange(y, 1);
  if (near <= RoundingNoise(LargestMagnitude(y))) return 1;
  const double ratio = Square(TypicalChange(y, static_cast<std::size_t>(lag)) / near);
  const double rho = SolveMonotone(
      [&](double r) { return (1 - std::pow(r, lag)) / (1 - r) - ratio; }, 0, 1 - 1e-9);
  return (1 + rho) / (1 - rho);
}

void Split(Values squares, std::size_t offset, std::vector<std::size_t>& breaks) {
  constexpr std::size_t kShortest = 15;
  constexpr double kCritical = 1.628;  // Of a Brownian bridge's largest size.
  if (squares.size() < 2 * kShortest) return;
  std::vector<double> centred(squares.begin(), squares.end());
  ProjectOut(OrthonormalBasis(TrendTerms(Trend::kConstant, squares.size())), centred);
  const std::vector<double> sums = PartialSums(centred);
  const auto peak = std::max_element(sums.begin() + kShortest - 1, sums.end() - kShortest,
                                     [](double a, double b) { return std::abs(a) < std::abs(b); });
  const double long_run = LongRunVariance(centred, SchwertLags(squares.size(), 4));
  if (!(Square(*peak) > Square(kCritical) * CountOf(squares) * long_run)) return;
  const std::size_t position = peak - sums.begin() + 1;
  Split(squares.first(position), offset, breaks);
  breaks.push_back(offset + position);
  Split(squares.subspan(position), offset + position, breaks);
}

}  // namespace

Segmentation DescribeBySegments(Values y) {
  if (y.size() < 2 * kShortestSegment) return {};
  const double count = CountOf(y);
  const double schwarz = std::log(count);
  const double penalty =
      std::max(schwarz, std::min(Persistence(y) * schwarz, kStiffestPenaltyPerRow * count));
  const double noise = count * Square(RoundingNoise(LargestMagnitude(y)));
  Segmentation best;
  double least = HUGE_VAL;
  for (const Trend trend : {Trend::kConstant, Trend::kLinear}) {
    const SegmentCost cost(y, trend);
    // Running sums resolve no less than this; below it a description is exact.
    const double floor = std::max(1e-11 * cost(0, y.size()), noise);
    const double terms = trend == Trend::kLinear ? 2 : 1;
    for (const Partition& partition :
         BestPartitions(std::cref(cost), y.size(), kShortestSegment, kMostBreaks)) {
      // A date costs two coefficients' worth, since it was searched for.
      const double score = count * std::log(std::max(partition.cost, floor)) +
                           penalty * (terms + (terms + 2) * CountOf(partition.breaks));
      if (score >= least) continue;
      least = score;
      best = {trend, partition.breaks};
    }
  }
  return best;
}

std::vector<std::size_t> VarianceBreaks(Values shocks) {
  const double scale = LargestMagnitude(shocks);
  std::vector<double> squares;
  for (const double shock : shocks) squares.push_back(Square(shock / scale));
  std::vector<std::size_t> breaks;
  if (scale > 0) Split(squares, 0, breaks);
  return breaks;
}

}  // namespace breakwatch
