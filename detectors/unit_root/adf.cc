#include "detectors/unit_root/adf.h"

#include "detectors/core/distributions.h"
#include "detectors/inference/simulation.h"
#include "detectors/unit_root/mackinnon.h"

namespace breakwatch {
namespace {

// The F statistic for dropping the root term and the last `dropped_terms` deterministic ones.
double Phi(Values y, Trend trend, int lags, int dropped_terms) {
  const Columns terms = TrendTerms(trend, y.size());
  const DickeyFuller regression(y, terms);
  DickeyFuller::Rows rows = regression.Design(lags);
  const LeastSquaresFit full = regression.Fit(rows);
  const auto terms_end = rows.x.begin() + 1 + std::ssize(terms);
  rows.x.erase(terms_end - dropped_terms, terms_end);
  rows.x.erase(rows.x.begin());
  ProjectOut(OrthonormalBasis(rows.x), rows.y);
  return (SumOfSquares(rows.y) - full.residual_sum_of_squares) / (1 + dropped_terms) /
         full.Variance();
}

// Whether the differences need the last deterministic term, by a two-sided t test.
bool DifferencesNeed(Values y, Trend trend, int lags) {
  const Columns terms = TrendTerms(trend, y.size());
  DickeyFuller::Rows rows = DickeyFuller(y, terms).Design(lags);
  rows.x.erase(rows.x.begin());
  const LeastSquaresFit fit = FitLeastSquares(rows.x, rows.y);
  return 2 * StudentTail(std::abs(fit.TRatio(terms.size() - 1)), fit.degrees_of_freedom) <
         Probability(Level::kFivePercent);
}

}  // namespace

std::string_view StationaryAround(Trend trend) {
  if (trend == Trend::kNone) return "the series is stationary around zero";
  return trend == Trend::kConstant ? "the series is stationary around a constant"
                                   : "the series is stationary around a linear trend";
}

TestResult AdfTest(Values y, const UnitRootOptions& options) {
  RequireSample(y, kShortestTested);
  TestResult result = RootStatistic("adf", {y, TrendTerms(options.trend, y.size())}, options.lags);
  JudgeByMacKinnon(options.trend, 1, result);
  result.Conclude("a unit root", StationaryAround(options.trend));
  return result;
}

std::shared_ptr<const NullDistribution> AdfNull(Trend trend, std::size_t length, int lags) {
  const std::size_t simulated = SimulatedLength(length, kCheapDraws);
  const int order = SimulatedLags(lags, length, simulated);
  return NullDistribution::Cached(
      KeyOf("adf", trend, simulated, order), kCheapDraws, [&](Random& random) {
        return DickeyFuller(random.Walk(simulated), TrendTerms(trend, simulated))
            .Fit(order)
            .TRatio(0);
      });
}

TestResult AdfJointTest(Values y, const UnitRootOptions& options) {
  TestResult result = AdfTest(y, options);
  const auto add = [&](const char* name, int dropped_terms, std::string_view null) {
    TestResult part{.test = name,
                    .statistic = Phi(y, options.trend, result.lags, dropped_terms),
                    .tail = Tail::kUpper,
                    .lags = result.lags,
                    .observations = result.observations};
    JudgeOnWalks(part, y.size(), "", kCheapDraws, [&](Values walk, int lags) {
      return Phi(walk, options.trend, lags, dropped_terms);
    });
    part.Conclude(null, "at least one of these is wrong");
    result.details.emplace_back(name, part.statistic);
    result.parts.push_back(std::move(part));
  };
  if (options.trend == Trend::kConstant) add("phi1", 1, "a unit root with no drift");
  if (options.trend == Trend::kLinear) {
    add("phi2", 2, "a unit root with no drift or trend");
    add("phi3", 1, "a unit root with no trend");
  }
  return result;
}

TestResult SequentialAdfTest(Values y, const LagChoice& lags) {
  std::vector<TestResult> steps;
  std::string ending = "a unit root with no drift";
  for (const Trend trend : {Trend::kLinear, Trend::kConstant, Trend::kNone}) {
    steps.push_back(AdfTest(y, {trend, lags}));
    steps.back().test.append(" ").append(Name(trend));
    if (steps.back().Rejects(Level::kFivePercent) || trend == Trend::kNone) break;
    if (DifferencesNeed(y, trend, steps.back().lags)) {
      ending = trend == Trend::kLinear ? "a unit root whose drift has a trend"
                                       : "a unit root with drift";
      break;
    }
  }
  TestResult result = steps.back();
  result.test = "sequential-adf";
  result.parts = std::move(steps);
  if (!result.Rejects(Level::kFivePercent)) {
    result.conclusion =
        "No step rejects a unit root at the 5% level; the procedure ends at " + ending + ".";
  }
  return result;
}

TestResult MultipleRootsTest(Values y, const UnitRootOptions& options) {
  RequireSample(y, kShortestTested + 1);
  TestResult two = AdfTest(Differences(y), options);
  two.test = "two roots";
  two.Conclude("two unit roots", "there is at most one");
  TestResult result = two;
  result.test = "multiple-roots";
  result.parts = {two};
  double roots = 2;
  if (two.Rejects(Level::kFivePercent)) {
    // Adding the level to the first regression gives an ADF regression with one more lag.
    TestResult one = AdfTest(y, {options.trend, {.fixed = two.lags + 1}});
    one.test = "one root";
    roots = one.Rejects(Level::kFivePercent) ? 0 : 1;
    result.conclusion += " " + one.conclusion;
    result.parts.push_back(std::move(one));
  }
  result.details = {{"unit_roots", roots}};
  return result;
}

}  // namespace breakwatch
