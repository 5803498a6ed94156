#include "detectors/classify/weighing.h"

#include <algorithm>

#include "detectors/classify/break_evidence.h"
#include "detectors/cointegration/residual_tests.h"
#include "detectors/core/errors.h"
#include "detectors/unit_root/dickey_fuller.h"

namespace breakwatch {
namespace {

constexpr std::size_t kShortestSample = 20;

// Below this length a test that fails to reject a unit root has had too little chance to.
constexpr std::size_t kShortestForUnitRoot = 40;

// Differences whose estimated root is below this are not close enough to a random walk to say that
// the series is integrated twice, whatever the test fails to reject.
constexpr double kLeastSecondRoot = 0.8;

// Bonferroni's bound for having chosen between a level and a trend, each with or without breaks, by
// looking at the data.
constexpr double kUnbrokenChoices = 4;

// A regime this long was not picked for looking stable.
constexpr std::size_t kSettledRelation = 100;

void Decide(Classification& result, Verdict verdict, std::string reason) {
  result.verdict = verdict;
  result.reason = std::move(reason);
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
  TestResult test = UnbrokenRootTest(steps, Trend::kConstant).result;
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
  TestResult test = ParabolaTest(y, result.tests.front().lags);
  if (test.statistic > kPlainly) return false;
  result.tests.push_back(std::move(test));
  return true;
}

// Returns whether the unbroken tests settle the matter; if not, a unit root stands.
bool WeighUnbroken(const RootTest& root, bool rejected, Classification& result) {
  const Trend trend = root.layout.trend;
  // A long bandwidth keeps KPSS from rejecting for persistence alone; a short one gives it power.
  result.tests.push_back(
      StationarityTest(root.y, trend, SchwertLags(root.y.size(), rejected ? 12 : 4)));
  const TestResult& stationarity = result.tests.back();
  if (rejected && !root.result.Rejects(Level::kOnePercent) &&
      stationarity.Rejects(Level::kOnePercent)) {
    result.reason =
        "the " + root.result.test + " test rejects a unit root, yet KPSS rejects stationarity";
  } else if (rejected) {
    Decide(result, trend == Trend::kLinear ? Verdict::kTrendStationary : Verdict::kStationary,
           "a unit root is rejected, and no break in level or slope is needed");
    if (stationarity.Rejects(Level::kFivePercent)) {
      result.caveat =
          "KPSS rejects stationarity, as it often does when shocks fade slowly or the level moves "
          "a little";
    }
  } else if (!stationarity.Rejects(Level::kTenPercent)) {
    result.reason = "the tests reject neither a unit root nor stationarity";
  } else {
    return false;
  }
  return true;
}

// Puts the rescaled test in the place of one whose volatility changes. Rescaling costs power, so a
// rejection that no pattern of volatility could bring is left to stand.
void AllowForVolatility(RootTest& test, Classification& result) {
  constexpr double kBeyondDoubt = 1.8;  // Times the 1% value.
  if (test.result.statistic < kBeyondDoubt * test.result.critical_values->front()) return;
  if (std::optional<RootTest> rescaled = RescaledRootTest(test)) {
    test = *std::move(rescaled);
    result.tests.push_back(test.result);
  }
}

// A lasting change of drift can make an unbroken test reject (Leybourne, Mills and Newbold, 1998).
bool DriftChanges(const Stretch& stretch) {
  constexpr std::size_t kLasting = 30;
  for (std::size_t i = 0; i < stretch.breaks.size(); ++i) {
    if (std::min(stretch.Segment(i).size(), stretch.Segment(i + 1).size()) >= kLasting &&
        SeenInDifferences(stretch.y, stretch.breaks, i).drift)
      return true;
  }
  return false;
}

// So can a wild start (Kim, Leybourne and Newbold, 2002), after which the series seems to settle.
bool StartsWild(Values whole) {
  std::vector<double> steps = Differences(whole);
  const double drift = Mean(steps);
  for (double& step : steps) step = std::abs(step - drift);
  const std::span start = std::span(steps).first(steps.size() / 8 + 1);
  return QuantileInPlace(start, 0.5) >
         2 * QuantileInPlace(std::span(steps).subspan(start.size()), 0.5);
}

// Wild shocks pass for breaks and for changes of volatility, and allowing for those costs the
// tests most of their power. So the whole series gets a second hearing, in which the plain and the
// weighted test must both reject, and one of them at a small part of the level.
std::optional<RootTest> PlainRejection(Values whole, Trend trend, Level level,
                                       Classification& result) {
  constexpr double kShareOfLevel = 0.05;
  RootTest plain = UnbrokenRootTest(whole, trend);
  if (!plain.result.Rejects(level)) return std::nullopt;
  TestResult weighted = WeightedRootTest(plain);
  if (!weighted.Rejects(level) ||
      std::min(plain.result.p_value, weighted.p_value) >= kShareOfLevel * Probability(level))
    return std::nullopt;
  result.tests.front() = plain.result;
  result.tests.push_back(std::move(weighted));
  return plain;
}

// Why the first test of a unit root that disagrees with the verdict was not followed.
std::string Caveat(const std::vector<TestResult>& tests, const TestResult& deciding, bool rejected,
                   Level level) {
  for (const TestResult& test : tests) {
    if (test.Rejects(level) == rejected) continue;
    const std::string dissent = "the " + test.test +
                                (rejected ? " test does not reject" : " test rejects") +
                                " a unit root, but ";
    if (test.test == deciding.test)
      return dissent + "too narrowly, given that its form was chosen from the data";
    if (test.breaks.empty() == deciding.breaks.empty())
      return dissent + "it takes the changing volatility for constant";
    return dissent + (test.breaks.empty() ? "it ignores the breaks"
                                          : "the sample does not bear out its breaks");
  }
  return "";
}

}  // namespace

RootTest WeighUnitRoot(const Stretch& stretch, Values whole, Trend trend, Level level,
                       Classification& result) {
  const Values y = stretch.y;
  if (y.size() < kShortestSample) throw InfeasibleError("there are too few observations");
  RootTest root = UnbrokenRootTest(y, trend);
  result.tests.push_back(root.result);
  // Only one route may reject at the full level, or their false rejections would add up.
  if (!stretch.breaks.empty()) {
    RootTest broken = BrokenRootTest(y, stretch.breaks, trend);
    result.tests.push_back(broken.result);
    if (BreaksMatter(y, broken)) root = std::move(broken);
  }
  AllowForVolatility(root, result);
  const bool broken = !root.layout.breaks.empty();
  const bool rejected = root.result.Rejects(level) &&
                        (broken || root.result.p_value < Probability(level) / kUnbrokenChoices);
  if (auto plain = rejected || DriftChanges(stretch) || StartsWild(whole)
                       ? std::nullopt
                       : PlainRejection(whole, trend, level, result)) {
    Decide(result, trend == Trend::kLinear ? Verdict::kTrendStationary : Verdict::kStationary,
           "a unit root is plainly rejected, with no allowance for breaks");
    if (!root.result.Rejects(level)) {
      result.caveat =
          "the " + root.result.test +
          " test does not reject a unit root, but wild shocks cost it much of its power";
    }
    return *std::move(plain);
  }
  result.caveat = Caveat(result.tests, root.result, rejected, level);
  if (broken && rejected) {
    Decide(result, Verdict::kSegmentedTrend,
           "a unit root is rejected once the breaks are allowed for");
  } else if (!broken && WeighUnbroken(root, rejected, result)) {
    return root;
  } else if (y.size() < kShortestForUnitRoot) {
    result.reason = "a unit root is not rejected, but the sample is too short for that to tell";
  } else if (WeighCurve(y, result)) {
    result.reason = "they would fade around a curved trend, but not around straight segments";
  } else {
    WeighSecondRoot(stretch, level, result);
  }
  return root;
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
    result.tests.push_back(EngleGrangerTest(RegressorColumns(sample, row), y,
                                            {.lags = {.most = MostLags(y.size(), {})}}));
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
    conclude(false, "a unit root in departures from the relation is not rejected");
  }
}

}  // namespace breakwatch
