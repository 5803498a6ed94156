#include "detectors/classify/explosion.h"

#include <algorithm>

#include "detectors/breaks/partition.h"
#include "detectors/breaks/segment_cost.h"
#include "detectors/regression/least_squares.h"
#include "detectors/regression/terms.h"

namespace breakwatch {
namespace {

constexpr std::size_t kShortestSample = 30;
constexpr std::size_t kShortestEpisode = 15;
constexpr std::size_t kLongest = 500;  // Of the latest values, which are all that is looked at.
// Far beyond the 1% value of the largest t-ratio over all starts, which is under 2 for a walk: a
// verdict is given again and again, and real shocks have heavy tails.
constexpr double kEvidentRoot = 4;

// Least squares of d on a constant and x, row by row.
struct Line {
  double n = 0, x = 0, d = 0, xx = 0, xd = 0, dd = 0;

  void Add(double level, double step) {
    const double share = 1 / ++n;
    const double dx = level - x;
    const double dy = step - d;
    x += share * dx;
    d += share * dy;
    xx += (1 - share) * dx * dx;
    xd += (1 - share) * dx * dy;
    dd += (1 - share) * dy * dy;
  }
  double Slope() const { return xx > 0 ? xd / xx : 0; }
  double Rest() const { return dd - Slope() * xd; }
  double RestThroughZero() const {
    const double cross = xd + n * x * d;
    return dd + n * d * d - cross * (cross / (xx + n * x * x));
  }
};

// Element i is the sum of squares of the first i values around their mean.
std::vector<double> DriftCosts(Values steps) {
  std::vector<double> costs{0};
  Line line;
  for (const double step : steps) {
    line.Add(0, step);
    costs.push_back(line.dd);
  }
  return costs;
}

// Whether a few changes of drift, each with a date and a size, beat a line that leaves `squares`.
bool Stairs(Values steps, double squares) {
  constexpr int kMostChanges = 4;
  const double count = CountOf(steps);
  const SegmentCost cost(steps, Trend::kConstant);
  return std::ranges::any_of(
      BestPartitions(cost, steps.size(), 5, kMostChanges), [&](const Partition& stairs) {
        return stairs.cost < squares * std::pow(count, -2 * CountOf(stairs.breaks) / count);
      });
}

// The least sum of squares with a drift that grows evenly from some date on, which costs `penalty`
// if it is not the first.
double RampCost(Values steps, double penalty) {
  const double mean = Mean(steps);
  double tail = 0, cross = 0, ramp = 0, squares = 0, saved = -HUGE_VAL;
  for (std::size_t t = steps.size(); t-- > 0;) {
    const auto height = static_cast<double>(steps.size() - t);
    tail += steps[t] - mean;
    cross += tail;
    ramp += height;
    squares += Square(height);
    saved = std::max(
        saved, cross * (cross / (squares - Square(ramp) / CountOf(steps))) - (t > 0 ? penalty : 0));
  }
  return DriftCosts(steps).back() - saved;
}

// The same around a cubic trend.
double CurveCost(Values steps) {
  Columns terms = TrendTerms(Trend::kLinear, steps.size());
  terms.push_back(PartialSums(terms.back()));
  std::vector<double> rest(steps.begin(), steps.end());
  ProjectOut(OrthonormalBasis(terms), rest);
  return SumOfSquares(rest);
}

// Whether a walk with drift in the logarithms is as likely as errors with this sum of squares.
bool GrowsInPercent(Values y, double squares) {
  if (std::ranges::min(y) <= 0) return false;
  Line growth;
  double jacobian = 0;
  for (std::size_t t = 1; t < y.size(); ++t) {
    growth.Add(0, std::log(y[t] / y[t - 1]));
    jacobian += 2 * std::log(y[t]);
  }
  return growth.n * std::log(growth.dd / squares) + jacobian < std::log(growth.n);
}

// Whether the errors undo each other, as those of noise around an exponential trend do.
bool Fade(Values errors, double root) {
  std::vector<double> sums = PartialSums(errors);
  Columns curve = TrendTerms(Trend::kLinear, sums.size());
  std::vector<double>& growth = curve.emplace_back(sums.size(), 1);
  for (std::size_t t = growth.size() - 1; t-- > 0;) growth[t] = growth[t + 1] / root;
  ProjectOut(OrthonormalBasis(curve), sums);
  Line line;
  for (std::size_t t = 1; t < sums.size(); ++t) line.Add(sums[t - 1], sums[t] - sums[t - 1]);
  const double critical = -4.3 - 40 / line.n;  // Below 1% for Dickey-Fuller around three terms.
  return line.Slope() * std::sqrt(line.xx) < critical * std::sqrt(line.Rest() / line.n);
}

}  // namespace

std::optional<TestResult> FindExplosion(Values y) {
  if (y.size() < kShortestSample) return std::nullopt;
  const std::size_t skipped = y.size() - std::min(y.size(), kLongest);
  y = y.subspan(skipped);
  const std::vector<double> steps = Differences(y);
  const std::vector<double> before = DriftCosts(steps);
  std::size_t start = 0;
  double cost = HUGE_VAL;
  Line line;
  Line fit;
  for (std::size_t t = steps.size(); t-- > 0;) {
    line.Add(y[t], steps[t]);
    // A few rows at the beginning are no regime of their own.
    if (line.n < kShortestEpisode || (t > 0 && t < kShortestEpisode)) continue;
    const double own = before[t] + line.Rest();
    if (own < cost) cost = own, start = t, fit = line;
  }
  const double pull = fit.Slope();
  const double noise = RoundingNoise(LargestMagnitude(y));
  if (!(fit.Rest() > fit.n * Square(noise) &&
        pull * std::sqrt(fit.xx) > kEvidentRoot * std::sqrt(fit.Rest() / fit.n)))
    return std::nullopt;

  // The standard error is the larger of the usual one and White's, widened for autocorrelation.
  std::vector<double> errors = steps;
  const double drift = start > 0 ? Mean(Values(steps).first(start)) : 0;
  double white = 0;
  for (std::size_t t = 0; t < steps.size(); ++t) {
    errors[t] -= t < start ? drift : fit.d + pull * (y[t] - fit.x);
    if (t >= start) white += Square(errors[t]) * (Square(y[t] - fit.x) / fit.xx);
  }
  const Values since = Values(errors).subspan(start);
  const double variance = std::max(fit.Rest() / (fit.n - 2), white) *
                          std::max(VarianceInflation(errors), VarianceInflation(since));
  const double ratio = pull * std::sqrt(fit.xx / variance);
  if (!(ratio > kEvidentRoot) || Fade(since, 1 + pull)) return std::nullopt;

  // Schwarz's criterion, with a date as one parameter. The root may do without its constant.
  const double penalty = variance * std::log(CountOf(steps));
  const double own = before[start] + (start > 0 ? 3 : 1) * penalty +
                     std::min(fit.Rest() + penalty, fit.RestThroughZero());
  // A root that needs its constant is a drift that jumps and then rises, unless the rise curves.
  const Values latest = Values(steps).subspan(start);
  const bool even = fit.RestThroughZero() > fit.Rest() + penalty &&
                    SegmentCost(latest, Trend::kLinear)(0, latest.size()) < fit.Rest() + penalty;
  if (even || own >= RampCost(steps, penalty) + 2 * penalty ||
      own >= CurveCost(steps) + 3 * penalty || GrowsInPercent(y, cost) ||
      Stairs(latest, std::min(fit.Rest(), fit.RestThroughZero() - penalty)))
    return std::nullopt;
  return TestResult{.test = "explosive-root",
                    .statistic = ratio,
                    .tail = Tail::kUpper,
                    .observations = static_cast<int>(fit.n),
                    .breaks = {skipped + start + 1},
                    .details = {{"root", 1 + pull}},
                    .conclusion =
                        "The steps grow with the level, which neither a change of drift "
                        "nor a curved trend explains as well."};
}

}  // namespace breakwatch
