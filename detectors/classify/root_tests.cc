#include "detectors/classify/root_tests.h"

#include <algorithm>

#include "detectors/classify/break_evidence.h"
#include "detectors/classify/rescaling.h"
#include "detectors/regression/least_squares.h"
#include "detectors/unit_root/adf.h"
#include "detectors/unit_root/mackinnon.h"
#include "detectors/unit_root/semiparametric.h"

namespace breakwatch {
namespace {

// The number of breaks and the kind of segment were picked from the data too, which the null
// distribution does not repeat. Bonferroni's bound for a few such choices covers that.
constexpr double kChoices = 7;

void Judge(const QuantileCurve& null, double choices, TestResult& result) {
  result.p_value = std::min(1.0, choices * null.Cdf(result.statistic));
  result.critical_values =
      CriticalValuesBy([&](double level) { return null.Quantile(level / choices); });
}

RootTest Run(std::string name, std::vector<double> y, RootLayout layout,
             const QuantileCurve& null) {
  RootFit fit = FitRoot(y, layout);
  TestResult result{.test = std::move(name),
                    .statistic = fit.statistic(),
                    .lags = static_cast<int>(fit.lags.size()),
                    .observations = fit.rows,
                    .breaks = layout.breaks,
                    .details = {{"root", 1 + fit.pull}}};
  if (layout.breaks.empty()) {
    JudgeByMacKinnon(layout.trend, 1, result);
    result.Conclude("a unit root", StationaryAround(layout.trend));
  } else {
    Judge(null, kChoices, result);
    result.Conclude("a unit root", layout.trend == Trend::kLinear
                                       ? "the series is stationary around a segmented trend"
                                       : "the series is stationary around a broken level");
  }
  return {std::move(result), std::move(fit), std::move(layout), null, std::move(y)};
}

std::vector<double> VolatilityOf(const RootTest& plain) {
  // The rows that went to the lags have no residual, and their steps must be divided as well.
  std::vector<double> shocks = plain.fit.residuals;
  for (std::size_t t = 1; t <= plain.fit.lags.size(); ++t) {
    shocks[t] = plain.y[t] - plain.y[t - 1] - (plain.y.back() - plain.y.front()) / CountOf(plain.y);
  }
  return LocalVolatility(shocks);
}

}  // namespace

RootTest UnbrokenRootTest(Values y, Trend trend) {
  return Run("adf", {y.begin(), y.end()}, {trend, {}, MostLags(y.size(), {})},
             BrokenRootNull({y.size(), trend}));
}

RootTest BrokenRootTest(Values y, const std::vector<std::size_t>& breaks, Trend trend) {
  DateLayout dates{y.size(), trend};
  std::vector<double> closed(y.begin(), y.end());
  for (std::size_t i = 0; i < breaks.size(); ++i) {
    const DifferenceEvidence seen = SeenInDifferences(y, breaks, i);
    if (seen.jump || seen.drift) {
      dates.fixed.push_back(breaks[i]);
    } else {
      ++dates.searched;
    }
    // The segment's own intercept absorbs a jump; closing it keeps it out of the lags as well.
    const double jump = y[breaks[i]] - y[breaks[i] - 1];
    for (std::size_t t = breaks[i]; seen.jump && t < y.size(); ++t) closed[t] -= jump;
  }
  RootTest test = Run("segmented-trend", std::move(closed),
                      {trend, breaks, MostLags(y.size(), breaks)}, BrokenRootNull(dates));
  test.result.details.emplace_back("searched_dates", test.searched_dates = dates.searched);
  return test;
}

std::optional<RootTest> RescaledRootTest(const RootTest& plain) {
  const std::vector<double> volatility = VolatilityOf(plain);
  if (!VolatilityChanges(volatility)) return std::nullopt;
  RootTest test = Run(plain.result.test + "-rescaled", Rescaled(plain.y, volatility, plain.layout),
                      plain.layout, plain.null);
  test.searched_dates = plain.searched_dates;
  return test;
}

TestResult WeightedRootTest(const RootTest& plain) {
  const Values y = plain.y;
  const std::vector<double> volatility = VolatilityOf(plain);
  const std::size_t first = plain.fit.lags.size() + 1;
  const auto column = [&](const auto& at) {
    std::vector<double> weighted;
    for (std::size_t t = first; t < y.size(); ++t) weighted.push_back(at(t) / volatility[t]);
    return weighted;
  };
  Columns others;
  for (const std::vector<double>& term : TrendTerms(plain.layout.trend, y.size()))
    others.push_back(column([&](std::size_t t) { return term[t]; }));
  for (std::size_t lag = 1; lag < first; ++lag)
    others.push_back(column([&](std::size_t t) { return y[t - lag] - y[t - lag - 1]; }));
  std::vector<double> levels = column([&](std::size_t t) { return y[t - 1] - y[0]; });
  std::vector<double> steps = column([&](std::size_t t) { return y[t] - y[t - 1]; });
  const auto basis = OrthonormalBasis(others);
  ProjectOut(basis, levels);
  ProjectOut(basis, steps);
  const double pull = Dot(levels, steps) / SumOfSquares(levels);
  SubtractMultiple(pull, levels, steps);
  const double variance = SumOfSquares(steps) / (CountOf(steps) - CountOf(others) - 1);
  TestResult result{.test = "adf-weighted",
                    .statistic = pull * std::sqrt(SumOfSquares(levels) / variance),
                    .lags = plain.result.lags,
                    .observations = plain.fit.rows,
                    .details = {{"root", 1 + pull}}};
  JudgeByMacKinnon(plain.layout.trend, 1, result);
  result.Conclude("a unit root", StationaryAround(plain.layout.trend));
  return result;
}

bool BreaksMatter(Values y, const RootTest& broken) {
  const RootLayout& layout = broken.layout;
  // About the 5% value of Andrews' (1993) sup-Wald statistic, for one and for two coefficients.
  const double critical = layout.trend == Trend::kLinear ? 13 : 10;
  const RootFit whole = FitRoot(y, {layout.trend, {}, broken.result.lags, false});
  // The breaks' own rows are left out of the broken fit, and count as usual ones here.
  const double gain = CountOf(y) * std::log((whole.residual_sum / whole.rows) /
                                            (broken.fit.residual_sum / broken.fit.rows));
  return gain > critical * (1 + (CountOf(layout.breaks) - 1) / 2);
}

TestResult StationarityTest(Values y, Trend trend, int bandwidth) {
  std::vector<double> rest(y.begin(), y.end());
  RemoveLine(rest, trend);
  const QuantileCurve null = KpssNull(trend, y.size(), bandwidth);
  const double statistic = KpssRatio(rest, bandwidth);
  TestResult result{.test = "kpss",
                    .statistic = statistic,
                    .tail = Tail::kUpper,
                    .p_value = 1 - null.Cdf(std::log(statistic)),
                    .critical_values = CriticalValuesBy(
                        [&](double level) { return std::exp(null.Quantile(1 - level)); }),
                    .lags = bandwidth,
                    .observations = static_cast<int>(y.size())};
  result.Conclude("stationarity", "the series has a unit root or a break");
  return result;
}

TestResult ParabolaTest(Values y, int lags) {
  TestResult result = RootStatistic("adf-quadratic", {y, ParabolaTerms(y.size())}, {.fixed = lags});
  Judge(ParabolaNull(y.size()), 1, result);
  result.Conclude("a unit root", "the series is stationary around a curve");
  return result;
}

}  // namespace breakwatch
