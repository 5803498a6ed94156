#include "detectors/classify/weighing.h"

#include <algorithm>

#include "detectors/classify/broken_root_test.h"
#include "detectors/cointegration/residual_tests.h"
#include "detectors/core/errors.h"
#include "detectors/inference/simulation.h"
#include "detectors/unit_root/robust.h"
#include "detectors/unit_root/semiparametric.h"

namespace breakwatch {
namespace {

constexpr std::size_t kShortestSample = 20;

// Below this length a test that fails to reject a unit root has had too little chance to.
constexpr std::size_t kShortestForUnitRoot = 40;

// Differences whose estimated root is below this are not close enough to a random walk to say that
// the series is integrated twice, whatever the test fails to reject.
constexpr double kLeastSecondRoot = 0.8;

// A regime this long was not picked for looking stable.
constexpr std::size_t kSettledRelation = 100;

void Decide(Classification& result, Verdict verdict, std::string reason) {
  result.verdict = verdict;
  result.reason = std::move(reason);
}

// The median slope over a few rows at a time, which a jump that is not yet known leaves alone.
double TypicalSlope(const Sample& sample, std::size_t segment) {
  const std::size_t start = sample.segments[segment].start;
  const std::size_t lag = 1 + (sample.EndOf(segment) - start) / 20;
  std::vector<double> slopes;
  for (std::size_t i = start + lag; i < sample.EndOf(segment); ++i) {
    const double elapsed = sample.times[i] - sample.times[i - lag];
    if (elapsed > 0) slopes.push_back((sample.values[i] - sample.values[i - lag]) / elapsed);
  }
  return slopes.empty() ? 0 : Quantile(slopes, 0.5);
}

LagChoice Lags(Values y) {
  return {.most = std::min(
              {SchwertLags(y.size(), 12), static_cast<int>(y.size() / 8), kMostClassifierLags})};
}

// Whether any shock is beyond 4.5 standard deviations, as the bulk of them measure it.
bool HasOutliers(Values y, Trend trend, int lags) {
  constexpr double kInMedianSizes = 4.5 / 0.6745;
  std::vector<double> sizes = DickeyFuller(y, TrendTerms(trend, y.size())).Fit(lags).residuals;
  for (double& size : sizes) size = std::abs(size);
  // Where most shocks are nil, as in counts of rare events, the rest are no outliers.
  const double median = Quantile(sizes, 0.5);
  return LargestMagnitude(sizes) > kInMedianSizes * median &&
         Quantile(sizes, 0.8) < kInMedianSizes * median &&
         Quantile(sizes, 0.4) < 0.95 * Quantile(sizes, 0.6);
}

// Tests the differences, around a drift that may change at the breaks.
void WeighSecondRoot(const Stretch& stretch, Level level, Classification& result) {
  std::vector<double> steps = Differences(stretch.y);
  std::vector<std::size_t> edges = stretch.breaks;
  edges.push_back(stretch.y.size());
  std::size_t start = 0;
  for (const std::size_t end : edges) {
    const auto own = std::span(steps).subspan(start, end - 1 - start);
    const double drift = Mean(own);
    for (double& step : own) step -= drift;
    if (start > 0) steps[start - 1] = 0;
    start = end;
  }
  TestResult test = AdfTest(steps, {.lags = Lags(steps)});
  test.test = "adf-differences";
  test.Conclude("a second unit root", "the differences are stationary");
  const bool near_one = test.Detail("root") > kLeastSecondRoot;
  // Giving each regime its own drift flatters the alternative, so a root near 1 must reject
  // clearly.
  if (test.Rejects(near_one && !stretch.breaks.empty() ? Level::kOnePercent : level)) {
    Decide(result, Verdict::kDifferenceStationary,
           "a unit root is not rejected, and a second one is");
  } else if (near_one) {
    Decide(result, Verdict::kIntegratedTwice,
           "not even the differences clearly reject a unit root");
  } else {
    result.reason = "the tests reject a unit root in neither the series nor its differences";
  }
  result.tests.push_back(std::move(test));
}

// A trend that curves passes for a unit root in every test that assumes straight pieces. Returns
// whether the series is plainly stationary around a parabola.
bool WeighCurve(Values y, Classification& result) {
  constexpr double kPlainly = -5.5;  // About the 0.01% value.
  const auto statistic = [](Values series, const LagChoice& lags) {
    Columns terms = TrendTerms(Trend::kLinear, series.size());
    terms.push_back(PartialSums(terms.back()));
    return RootStatistic("adf-quadratic", {series, terms}, lags);
  };
  TestResult test = statistic(y, Lags(y));
  if (test.statistic > kPlainly) return false;
  JudgeOnWalks(test, y.size(), "", kDearDraws,
               [&](Values walk, int lags) { return statistic(walk, {.fixed = lags}).statistic; });
  test.Conclude("a unit root", "the series is stationary around a curve");
  result.tests.push_back(std::move(test));
  return true;
}

// Returns whether the unbroken tests settle the matter; if not, a unit root stands.
bool WeighUnbroken(Values y, Trend trend, Level level, Classification& result) {
  TestResult root = result.tests.front();
  if (HasOutliers(y, trend, root.lags)) {
    root = LimaXiaoTest(y, {trend, {.fixed = root.lags}});
    result.tests.push_back(root);
  }
  // A long bandwidth keeps KPSS from rejecting for persistence alone; a short one gives it power.
  const bool rejected = root.Rejects(level);
  result.tests.push_back(KpssTest(y, {trend, SchwertLags(y.size(), rejected ? 12 : 4)}));
  const TestResult& stationarity = result.tests.back();
  if (rejected && !root.Rejects(Level::kOnePercent) && stationarity.Rejects(Level::kOnePercent)) {
    result.reason = "the tests conflict, rejecting both a unit root and stationarity";
  } else if (rejected) {
    Decide(result, trend == Trend::kLinear ? Verdict::kTrendStationary : Verdict::kStationary,
           "a unit root is rejected, and no break in level or slope is needed");
  } else if (!stationarity.Rejects(Level::kTenPercent)) {
    result.reason = "the tests reject neither a unit root nor stationarity";
  } else {
    return false;
  }
  return true;
}

}  // namespace

Stretch Evened(const Sample& sample) {
  Stretch stretch;
  double skipped = 0;
  for (std::size_t segment = 0; segment < sample.segments.size(); ++segment) {
    const std::size_t start = sample.segments[segment].start;
    const double slope = TypicalSlope(sample, segment);
    for (std::size_t i = start; i < sample.EndOf(segment); ++i) {
      if (i > 0) skipped += slope * (sample.times[i] - sample.times[i - 1] - 1);
      stretch.y.push_back(sample.values[i] - skipped);
    }
    if (segment > 0 && sample.segments[segment].cause != Change::kVariance)
      stretch.breaks.push_back(start);
  }
  return stretch;
}

void WeighUnitRoot(const Stretch& stretch, Trend trend, Level level, Classification& result) {
  const Values y = stretch.y;
  if (y.size() < kShortestSample) throw InfeasibleError("there are too few observations");
  result.tests.push_back(AdfTest(y, {trend, Lags(y)}));
  bool broken = false;
  if (!stretch.breaks.empty()) {
    result.tests.push_back(BrokenRootTest(y, stretch.breaks, trend));
    broken = BreaksMatter(y, stretch.breaks, trend, result.tests.back().lags);
  }
  // Only one route may reject a unit root, or their false rejections would add up.
  if (broken && result.tests.back().Rejects(level)) {
    Decide(result, Verdict::kSegmentedTrend,
           "a unit root is rejected once the breaks are allowed for");
  } else if (!broken && WeighUnbroken(y, trend, level, result)) {
    return;
  } else if (y.size() < kShortestForUnitRoot) {
    result.reason = "a unit root is not rejected, but the sample is too short for that to tell";
  } else if (WeighCurve(y, result)) {
    result.reason = "they would fade around a curved trend, but not around straight segments";
  } else {
    WeighSecondRoot(stretch, level, result);
  }
}

Columns RegressorColumns(const Sample& sample, std::size_t row) {
  Columns columns(sample.width);
  for (std::size_t i = row * sample.width; i < sample.regressors.size(); ++i) {
    columns[i % sample.width].push_back(sample.regressors[i]);
  }
  return columns;
}

void WeighRelation(const Sample& sample, Level level, Classification& result) {
  const auto rejects_since = [&](std::size_t row, Level strictness) {
    const Values y = Values(sample.values).subspan(row);
    result.tests.push_back(EngleGrangerTest(RegressorColumns(sample, row), y, {.lags = Lags(y)}));
    if (row > 0) result.tests.back().breaks = {row};
    return result.tests.back().Rejects(strictness);
  };
  const auto conclude = [&](bool cointegrated, std::string reason) {
    result.cointegrated = cointegrated;
    const Verdict stable =
        sample.segments.size() > 1 ? Verdict::kSegmentedTrend : Verdict::kStationary;
    Decide(result, cointegrated ? stable : Verdict::kDifferenceStationary, std::move(reason));
  };

  // A residual that wanders is cut into short regimes, each of which looks stable by selection. So
  // a run of breaks is tested as a whole, and a short regime alone must reject at 1%.
  const std::size_t start = sample.segments.back().start;
  const bool young = start > 0 && sample.size() - start < kSettledRelation;
  const std::size_t first = sample.FirstOfRun(kSettledRelation);
  const std::size_t run_start = sample.segments[first].start;
  if (young && sample.segments.size() - first >= 3 &&
      sample.size() - run_start >= kShortestForUnitRoot) {
    const bool holds = rejects_since(run_start, level);
    conclude(holds,
             holds ? "one relation holds across the recent breaks" : "the relation keeps breaking");
  } else if (sample.size() - start < kShortestSample) {
    result.reason = "the new regime is still too short to test its relation";
  } else if (rejects_since(start, young ? Level::kOnePercent : level)) {
    conclude(true, "departures from the current relation are stationary");
  } else if (sample.size() - start < kShortestForUnitRoot || result.tests.back().Rejects(level)) {
    result.reason = "no stable relation is clear, but the new regime is too short for that to tell";
  } else {
    conclude(false, "departures from the relation have a unit root");
  }
}

}  // namespace breakwatch
