#include "detectors/classify/broken_root_test.h"

#include <algorithm>

#include "detectors/breaks/partition.h"
#include "detectors/breaks/segment_cost.h"
#include "detectors/classify/break_evidence.h"
#include "detectors/inference/null_distribution.h"
#include "detectors/unit_root/segmented_trend.h"

namespace breakwatch {
namespace {

constexpr int kDraws = 2000;
constexpr double kChoices = 2.5;
constexpr double kShortestShare = 0.05;  // Of the sample, for a simulated segment.
constexpr std::size_t kShortestSegment = 3;

// Sizes and dates are rounded before simulating, so that few distributions serve all series. The
// critical values move by less than 0.05 within a class.
std::size_t LengthClass(std::size_t length) {
  constexpr std::array<std::size_t, 9> kLengths{20, 25, 30, 40, 50, 70, 100, 150, 250};
  const auto* above = std::upper_bound(kLengths.begin(), kLengths.end(), length);
  return above == kLengths.begin() ? length : *(above - 1);
}

std::size_t SimulatedDate(std::size_t position, std::size_t length, std::size_t simulated) {
  constexpr double kClasses = 10;
  const double share =
      std::round(kClasses * static_cast<double>(position) / static_cast<double>(length)) / kClasses;
  return std::clamp(static_cast<std::size_t>(share * static_cast<double>(simulated)),
                    kShortestSegment + 1, simulated - kShortestSegment - 1);
}

// Each break's own row is dropped, which is Perron's (1989) pulse dummy: a jump in a random walk
// would otherwise look like the sharpest of returns to the trend.
SegmentedTrendOptions Layout(const std::vector<std::size_t>& breaks, Trend trend,
                             const LagChoice& lags) {
  SegmentedTrendOptions options{.breaks = breaks, .trend = trend, .lags = lags};
  for (const std::size_t position : breaks) {
    options.omit.emplace_back(position, position);
  }
  return options;
}

std::shared_ptr<const NullDistribution> SimulateNull(std::size_t length, Trend trend,
                                                     const std::vector<std::size_t>& fixed,
                                                     int searched) {
  std::string key = KeyOf("broken-root", length, trend, searched);
  for (const std::size_t position : fixed) key += KeyOf("", position);
  const std::size_t shortest = std::max(
      kShortestSegment + 1, static_cast<std::size_t>(kShortestShare * static_cast<double>(length)));
  return NullDistribution::Cached(key, kDraws, [&](Random& random) {
    const std::vector<double> walk = random.Walk(length);
    const SegmentCost cost(walk, trend);
    std::vector<std::size_t> breaks = fixed;
    for (int added = 0; added < searched; ++added)
      AddBestBreak(std::cref(cost), length, shortest, breaks);
    if (fixed.empty()) RefineBreaks(std::cref(cost), length, shortest, breaks);
    return SegmentedTrendStatistic(walk, Layout(breaks, trend, {.fixed = 0})).statistic;
  });
}

// The first segment must keep some rows after the lags have taken theirs.
int MostLags(Values y, const std::vector<std::size_t>& breaks) {
  const auto room = static_cast<int>(
      std::min(breaks.front() - std::min(breaks.front(), kShortestSegment + 1), y.size() / 8));
  return std::min({SchwertLags(y.size(), 12), room, kMostClassifierLags});
}

}  // namespace

TestResult BrokenRootTest(Values y, const std::vector<std::size_t>& breaks, Trend trend) {
  const std::size_t length = LengthClass(y.size());
  std::vector<std::size_t> fixed;
  std::vector<double> adjusted(y.begin(), y.end());
  for (std::size_t i = 0; i < breaks.size(); ++i) {
    const DifferenceEvidence seen = SeenInDifferences(y, breaks, i);
    const std::size_t date = SimulatedDate(breaks[i], y.size(), length);
    if ((seen.jump || seen.drift) && (fixed.empty() || date > fixed.back() + kShortestSegment)) {
      fixed.push_back(date);
    }
    // The segment's own intercept absorbs a jump; closing it keeps it out of the lags as well.
    for (std::size_t t = breaks[i]; seen.jump && t < y.size(); ++t) {
      adjusted[t] -= y[breaks[i]] - y[breaks[i] - 1];
    }
  }
  const int searched = static_cast<int>(breaks.size() - fixed.size());

  TestResult result =
      SegmentedTrendStatistic(adjusted, Layout(breaks, trend, {.most = MostLags(y, breaks)}));
  const auto null = SimulateNull(length, trend, fixed, searched);
  // The number of breaks and the kind of segment were picked from the data too, which the
  // simulation does not repeat. Bonferroni's bound for a few such choices covers that.
  result.p_value = std::min(1.0, kChoices * null->PValue(result.statistic, Tail::kLower));
  result.critical_values = CriticalValuesBy(
      [&](double level) { return SortedQuantile(null->sorted(), level / kChoices); });
  result.details.emplace_back("searched_dates", searched);
  result.Conclude("a unit root", trend == Trend::kLinear
                                     ? "the series is stationary around a segmented trend"
                                     : "the series is stationary around a broken level");
  return result;
}

bool BreaksMatter(Values y, const std::vector<std::size_t>& breaks, Trend trend, int lags) {
  // About the 5% value of Andrews' (1993) sup-Wald statistic, for one and for two coefficients.
  const double critical = trend == Trend::kLinear ? 13 : 10;
  const auto residual_sum = [&](const std::vector<std::size_t>& dates) {
    const DickeyFuller regression(y, SegmentedTerms({.breaks = dates, .trend = trend}, y.size()));
    DickeyFuller::Rows rows = regression.Design(lags);
    ProjectOut(OrthonormalBasis(rows.x), rows.y);
    return SumOfSquares(rows.y);
  };
  const double gain = CountOf(y) * std::log(residual_sum({}) / residual_sum(breaks));
  return gain > critical * (1 + (CountOf(breaks) - 1) / 2);
}

}  // namespace breakwatch
