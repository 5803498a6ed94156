#include "detectors/classify/segmentation.h"

#include <algorithm>

#include <numeric>
#include <utility>
#include "detectors/breaks/partition.h"
#include "detectors/breaks/segment_cost.h"
#include "detectors/classify/noise.h"
#include "detectors/classify/root_fit.h"
#include "detectors/classify/stretch.h"
#include "detectors/classify/weighted_lines.h"
#include "detectors/core/solve.h"
#include "detectors/monitor/screening.h"
#include "detectors/unit_root/dickey_fuller.h"

namespace breakwatch {
namespace {

constexpr std::size_t kShortestSegment = 5;

// With 3 coefficients to a break, a series that wanders gets one only if it takes about 40% off the
// residual sum. A random walk's first does, its second half the time, and its third seldom.
constexpr double kStiffestPenaltyPerRow = 0.17;

constexpr double kFew = 4;  // Two pulses.

double Median(Values x) { return Quantile({x.begin(), x.end()}, 0.5); }

// Noise is judged before a huge value can raise it.
Screening Screened(Values y, Values weights) {
  return Screen(WithEvenSteps(y, weights), RoundingNoise(std::abs(Median(y))), kFew);
}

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

// Weights leave some rows noisier than the average, as small counts are, and a stretch of those
// passes for a regime more easily. The kurtosis of the steps, over the Gaussian one, says how much.
double Unevenness(Values y, Values weights) {
  constexpr double kMost = 3;
  if (weights.empty()) return 1;
  std::vector<double> squares = Differences(WithEvenSteps(y, weights));
  for (double& square : squares) square *= square;
  const double cap = Quantile(squares, 0.995);  // Leaves out the breaks themselves.
  for (double& square : squares) square = std::min(square / (cap + 1e-300), 1.0);
  return std::clamp(SumOfSquares(squares) / CountOf(squares) / (3 * Square(Mean(squares)) + 1e-300),
                    1.0, kMost);
}

// Where the partial sums of `x` about its mean are least and largest, and how far those lie from
// zero in units in which they make a Brownian bridge.
struct Bridge {
  std::array<std::size_t, 2> positions{};
  std::array<double, 2> sizes{};
};

constexpr std::size_t kShortestSpread = 15;

Bridge BridgeOf(std::vector<double> x) {
  RemoveLine(x, Trend::kConstant);
  const double unit = std::sqrt(CountOf(x) * LongRunVariance(x, SchwertLags(x.size(), 4))) + 1e-300;
  const std::vector<double> sums = PartialSums(x);
  const auto [low, high] =
      std::minmax_element(sums.begin() + kShortestSpread - 1, sums.end() - kShortestSpread);
  return {{static_cast<std::size_t>(low - sums.begin()) + 1,
           static_cast<std::size_t>(high - sums.begin()) + 1},
          {-*low / unit, *high / unit}};
}

std::vector<double> Ranks(Values x) {
  std::vector<double> sorted(x.begin(), x.end());
  std::ranges::sort(sorted);
  std::vector<double> ranks;
  for (const double value : x)
    ranks.push_back(static_cast<double>(std::ranges::lower_bound(sorted, value) - sorted.begin()));
  return ranks;
}

// Spearman's test, with the long-run variance around the line.
bool Trends(std::vector<double> ranks) {
  constexpr double kCritical = 4;
  RemoveLine(ranks, Trend::kConstant);
  const double total = SumOfSquares(ranks);
  RemoveLine(ranks, Trend::kLinear);
  return total - SumOfSquares(ranks) >
         Square(kCritical) * LongRunVariance(ranks, SchwertLags(ranks.size(), 4));
}

void Split(Values squares, std::size_t offset, std::vector<std::size_t>& breaks) {
  constexpr double kCritical = 1.628;  // Of a Brownian bridge's largest size.
  constexpr double kCriticalRange = 2.001;
  if (squares.size() < 2 * kShortestSpread) return;
  Bridge bridge = BridgeOf({squares.begin(), squares.end()});
  if (std::ranges::max(bridge.sizes) <= kCritical) {
    const std::vector<double> ranks = Ranks(squares);
    bridge = BridgeOf(ranks);
    if (bridge.sizes[0] + bridge.sizes[1] <= kCriticalRange && !Trends(ranks)) return;
  }
  const std::size_t position = bridge.positions[bridge.sizes[1] > bridge.sizes[0] ? 1 : 0];
  Split(squares.first(position), offset, breaks);
  breaks.push_back(offset + position);
  Split(squares.subspan(position), offset + position, breaks);
}

// Keeps the jumps that leave each regime two rows, and not more of them than can be described.
void Thin(std::vector<std::size_t>& jumps, std::size_t length) {
  std::size_t previous = 0;
  std::erase_if(jumps, [&](std::size_t jump) {
    return jump < std::exchange(previous, jump) + 2 || jump + 2 > length;
  });
  if (jumps.size() > kMostBreaks / 2) jumps.clear();
}

// The dates that are worth trying in a long series: a grid, the largest steps, and those that
// greedy splitting finds.
std::vector<std::size_t> LikelyDates(Values y, const Cost& cost, std::vector<std::size_t> dates) {
  constexpr std::size_t kGrid = 60;
  constexpr std::size_t kSteps = 30;
  const std::size_t stride = y.size() <= 2 * kGrid ? 1 : y.size() / kGrid;
  if (stride > 1) {
    const std::vector<std::size_t> greedy =
        GreedyBreaks(cost, y.size(), kShortestSegment, kMostBreaks);
    dates.insert(dates.end(), greedy.begin(), greedy.end());
    std::vector<std::size_t> steps(y.size() - 1);
    std::iota(steps.begin(), steps.end(), 1);
    std::ranges::partial_sort(steps, steps.begin() + kSteps, {}, [&](std::size_t t) {
      return std::pair(-std::abs(y[t] - y[t - 1]), t);
    });
    dates.insert(dates.end(), steps.begin(), steps.begin() + kSteps);
  }
  for (std::size_t t = stride; t < y.size(); t += stride) dates.push_back(t);
  return dates;
}

std::vector<std::size_t> LastingJumps(Values y) {
  const std::vector<std::size_t> jumps = Screened(y, {}).jumps;
  std::vector<std::size_t> lasting;
  for (std::size_t i = 0; i < jumps.size(); ++i) {
    // A large shock that fades is no break.
    constexpr std::size_t kFollowed = 7;
    const std::size_t jump = jumps[i];
    const Values after = Values(y).subspan(
        jump, std::min(kFollowed, (i + 1 < jumps.size() ? jumps[i + 1] : y.size()) - jump));
    if ((Median(after) - y[jump - 1]) / (y[jump] - y[jump - 1]) > 0.5) lasting.push_back(jump);
  }
  return lasting;
}

// A step that falls within one observation's interval leaves that value part of the way, where it
// would make a regime of its own. It is moved to the nearer side. Returns whether any was.
bool SharpenJumps(const std::vector<std::size_t>& jumps, std::vector<double>& y) {
  constexpr double kClear = 3;  // Times the steps beside it.
  const double usual = jumps.empty() ? 0 : TypicalChange(y, 1);
  bool moved = false;
  for (const std::size_t jump : jumps) {
    for (const std::size_t row : {jump - 1, jump}) {
      if (row < 2 || row + 2 >= y.size()) continue;
      const double in = y[row] - y[row - 1];
      const double out = y[row + 1] - y[row];
      const double beside = std::max(
          {usual, std::abs(y[row - 1] - y[row - 2]) / 2, std::abs(y[row + 2] - y[row + 1]) / 2});
      if (in * out <= 0 || std::min(std::abs(in), std::abs(out)) <= kClear * beside) continue;
      y[row] = y[std::abs(in) < std::abs(out) ? row - 1 : row + 1];
      moved = true;
    }
  }
  return moved;
}

// Drops each short regime that a few wild values make, if most of its values are as usual, no jump
// bounds it, and the level afterwards is as it was.
void DropFlukes(Values y, const std::vector<std::size_t>& jumps, std::vector<std::size_t>& breaks) {
  const auto regime = [&](std::size_t i) {
    const std::size_t start = i > 0 ? breaks[i - 1] : 0;
    return y.subspan(start, (i < breaks.size() ? breaks[i] : y.size()) - start);
  };
  const auto fluke = [&](std::size_t i) {
    const Values own = regime(i);
    if (own.size() >= kShortestSpread || std::ranges::binary_search(jumps, breaks[i - 1]) ||
        std::ranges::binary_search(jumps, breaks[i]))
      return false;
    const Values before = regime(i - 1);
    const double usual = Median(before.last(std::min(before.size(), 2 * kShortestSpread)));
    return 2 * std::abs(Median(own) - usual) < std::abs(Mean(own) - usual) &&
           std::abs(Median(regime(i + 1)) - Median(before)) <= TypicalChange(y, 1);
  };
  for (std::size_t i = 1; i < breaks.size(); ++i) {
    if (!fluke(i)) continue;
    const auto next = breaks.begin() + static_cast<std::ptrdiff_t>(i--);
    breaks.erase(next - 1, next + 1);
  }
}

// The rows of each run of wild and unsteady values after which the series is back where it was.
std::vector<std::size_t> Bursts(Values y, const Screening& found) {
  constexpr std::size_t kApart = 3;
  constexpr double kBack = 0.1;  // Of the least excursion.
  std::vector<std::size_t> steps = found.jumps;
  for (const std::size_t spike : found.spikes) steps.insert(steps.end(), {spike, spike + 1});
  std::ranges::sort(steps);
  std::vector<std::size_t> rows;
  for (std::size_t i = 0, next = 1; i < steps.size(); i = next++) {
    while (next < steps.size() && steps[next] <= steps[next - 1] + kApart) ++next;
    const std::size_t start = steps[i];
    const std::size_t end = steps[next - 1];
    if (next - i < 3 || start == 0 || end >= y.size()) continue;
    const auto wild = [&](double value) {
      return kBack * std::abs(value - y[start - 1]) > std::abs(y[end] - y[start - 1]);
    };
    if (!std::ranges::all_of(y.subspan(start, end - start), wild)) continue;
    for (std::size_t row = start; row < end; ++row) rows.push_back(row);
  }
  return rows;
}

}  // namespace

Segmentation DescribeByRates(Values y, double inflation) {
  const double usual = Median(y);
  std::vector<double> events(y.size() + 1);
  for (std::size_t t = 0; t < y.size(); ++t) events[t + 1] = events[t] + (y[t] != usual ? 1 : 0);
  const auto deviance = [&](std::size_t start, std::size_t end) {
    const auto count = static_cast<double>(end - start);
    const auto term = [&](double part) {
      return part > 0 ? -2 * part * std::log(part / count) : 0;
    };
    return term(events[end] - events[start]) + term(count - events[end] + events[start]);
  };
  const std::vector<Partition> partitions =
      BestPartitionsAmong(deviance, y.size(), kShortestSegment, kMostBreaks,
                          LikelyDates(y, SegmentCost(Differences(events), Trend::kConstant), {}));
  std::vector<std::size_t> breaks =
      std::ranges::min(partitions, {}, [&](const Partition& partition) {
        return partition.cost + 3 * inflation * std::log(CountOf(y)) * CountOf(partition.breaks);
      }).breaks;
  RefineBreaks(deviance, y.size(), kShortestSegment, breaks);
  return {Trend::kConstant, breaks};
}

Segmentation DescribeBySegments(Values y, std::vector<std::size_t> jumps, Values weights) {
  if (y.size() < 2 * kShortestSegment) return {};
  Thin(jumps, y.size());
  if (Sparse(y) && Autocorrelation(Differences(y)) < -0.25) return DescribeByRates(y);
  // By position, the first jump after it, or the end.
  std::vector<std::size_t> next_jump(y.size(), y.size());
  std::vector<bool> edge(y.size() + 1);
  edge.front() = edge.back() = true;
  for (std::size_t i = jumps.size(); i-- > 0;) {
    std::fill_n(next_jump.begin(), jumps[i], jumps[i]);
    edge[jumps[i]] = true;
  }
  const double count = CountOf(y);
  const double schwarz = std::log(count);
  const double penalty = std::max(
      schwarz,
      std::min(Persistence(y) * Unevenness(y, weights) * schwarz, kStiffestPenaltyPerRow * count));
  const double noise = count * Square(RoundingNoise(LargestMagnitude(y)));
  Segmentation best;
  double least = HUGE_VAL;
  for (const Trend trend : {Trend::kConstant, Trend::kLinear}) {
    const SegmentCost even(y, trend);
    std::optional<WeightedLines> weighted;
    if (!weights.empty())
      weighted.emplace(y, trend == Trend::kLinear ? Ramp(0, y.size()) : std::vector<double>(),
                       weights);
    const auto cost = [&](std::size_t start, std::size_t end) {
      return weighted ? (*weighted)(start, end) : even(start, end);
    };
    // Running sums resolve no less than this; below it a description is exact.
    const double floor = std::max(1e-11 * cost(0, y.size()), noise);
    const double terms = trend == Trend::kLinear ? 2 : 1;
    const Cost allowed = [&](std::size_t start, std::size_t end) {
      const bool long_enough = end - start >= kShortestSegment || (edge[start] && edge[end]);
      return long_enough && end <= next_jump[start] ? cost(start, end) : HUGE_VAL;
    };
    // A date costs two coefficients' worth, since it was searched for.
    const auto score = [&](const Partition& partition) {
      return count * std::log(std::max(partition.cost, floor)) +
             penalty * (terms + (terms + 2) * CountOf(partition.breaks));
    };
    std::vector<Partition> partitions =
        BestPartitionsAmong(allowed, y.size(), 2, kMostBreaks, LikelyDates(y, cost, jumps));
    std::ranges::sort(partitions, {}, score);
    // Dates off the grid can change the order of the best few.
    constexpr std::size_t kRefined = 3;
    for (Partition& partition :
         std::span(partitions).first(std::min(kRefined, partitions.size()))) {
      for (int round = 0; round < 2; ++round) RefineBreaks(allowed, y.size(), 2, partition.breaks);
      partition.cost = CostOf(allowed, y.size(), partition.breaks);
      if (score(partition) >= least) continue;
      least = score(partition);
      best = {trend, partition.breaks};
    }
  }
  return best;
}

std::vector<std::size_t> Spikes(Values y, Values weights) {
  Screening found = Screened(y, weights);
  if (CountOf(found.spikes) > kFew && Sparse(y)) return {};
  std::vector<std::size_t> rows;
  std::ranges::set_union(found.spikes, Bursts(y, found), std::back_inserter(rows));
  return rows;
}

std::optional<Sample> Occurrences(const Sample& sample) {
  if (!Sparse(sample.values)) return std::nullopt;
  Sample events = sample;
  const double rest = Quantile(sample.values, 0.5);
  for (double& value : events.values) value = value == rest ? 0 : 1;
  if (static_cast<double>(std::ranges::count(Differences(events.values), 1.0)) <= 2 * kFew)
    return std::nullopt;
  events.noise = RoundingNoise(1);
  return events;
}

Segmentation Segmented(const Sample& sample, Values weights,
                       const std::vector<std::size_t>& evident) {
  if (const std::optional<Sample> events = Occurrences(sample))
    return DescribeBySegments(events->values, {});
  std::vector<double> y = Evened(sample).y;
  std::vector<std::size_t> lasting = LastingJumps(y);
  if (SharpenJumps(lasting, y)) lasting = LastingJumps(y);
  const bool too_many = weights.empty() && std::ssize(lasting) > kMostBreaks;
  if (!weights.empty()) {
    // A jump must also stand out from the noise of its own rows.
    constexpr double kGross = 3;  // Times the step that one in fifty passes.
    Thin(lasting, y.size());
    std::vector<double> steps = Differences(WithEvenSteps(y, weights));
    for (double& step : steps) step = std::abs(step);
    const double gross = kGross * Quantile(steps, 0.98);
    std::erase_if(lasting, [&](std::size_t row) { return steps[row - 1] < gross; });
  }
  for (const std::size_t row : evident) {
    std::erase_if(lasting, [&](std::size_t jump) { return jump + 2 > row && jump < row + 2; });
    lasting.insert(std::ranges::lower_bound(lasting, row), row);
  }
  Segmentation segmentation = DescribeBySegments(y, lasting, weights);
  segmentation.evident = evident;
  // A pulse takes two breaks, so the search may stop one short.
  segmentation.truncated = too_many || std::ssize(segmentation.breaks) >= kMostBreaks - 1;
  if (!weights.empty()) DropFlukes(y, lasting, segmentation.breaks);
  return segmentation;
}

std::vector<std::size_t> VarianceBreaks(Values shocks) {
  const double scale = LargestMagnitude(shocks);
  std::vector<double> squares;
  for (const double shock : shocks) squares.push_back(Square(shock / scale));
  std::vector<std::size_t> breaks;
  if (!(scale > 0)) return breaks;
  Split(squares, 0, breaks);
  // The likelihood dates them better than the sums do.
  squares.insert(squares.begin(), 0);
  const std::vector<double> sums = PartialSums(squares);
  const double least = 1e-9 * sums.back() / CountOf(shocks);
  RefineBreaks(
      [&](std::size_t start, std::size_t end) {
        const auto count = static_cast<double>(end - start);
        return count * std::log(std::max((sums[end] - sums[start]) / count, least));
      },
      shocks.size(), kShortestSpread, breaks);
  return breaks;
}

}  // namespace breakwatch
