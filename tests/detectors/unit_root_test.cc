#include "detectors/unit_root/adf.h"
#include "detectors/unit_root/segmented_trend.h"
#include "tests/catch.h"
#include "tests/support/data.h"
#include "tests/support/reichlin_table.h"
#include "tests/support/synthetic.h"

namespace breakwatch::testing {
namespace {

std::size_t Year(const LoadedSeries& series, int year) { return year - series.ticks.front(); }

TEST_CASE("ADF lags, statistics and p-values match statsmodels") {
  // adfuller(log(x), maxlag=8) in statsmodels 0.13.5.
  const auto [column, trend, rule, lags, statistic, p_value,
              critical] = GENERATE(table<const char*, Trend, LagRule, int, double, double, double>({
      {"real_gnp", Trend::kLinear, LagRule::kAic, 1, -2.99390271, 0.133794, -3.48638},
      {"industrial_production", Trend::kLinear, LagRule::kBic, 0, -3.07762646, 0.111654, -3.45118},
      {"cpi", Trend::kConstant, LagRule::kGeneralToSpecific, 2, 0.25888102, 0.975377, -2.88870},
      {"unemployment_rate", Trend::kConstant, LagRule::kAic, 3, -3.58822254, 0.005990, -2.89988},
      {"velocity", Trend::kNone, LagRule::kAic, 0, -2.60794660, 0.008829, -1.94396},
  }));
  const TestResult result = AdfTest(BundledLogs("nelson_plosser.csv", column).values,
                                    {.trend = trend, .lags = {.rule = rule, .most = 8}});
  CHECK(result.lags == lags);
  CHECK_THAT(result.statistic, Near(statistic, 1e-7));
  CHECK_THAT(result.p_value.value(), Near(p_value, 1e-5));
  CHECK_THAT(result.critical_values.value()[1], Near(critical, 1e-4));
}

TEST_CASE("Simulation reproduces rows a to d of Rappoport and Reichlin's Table 1") {
  for (const auto& [label, printed, simulated] : SimulateReichlinTable(40000)) {
    for (std::size_t i = 0; i < printed.size() && label < "e"; ++i) {
      CAPTURE(label, i);
      CHECK_THAT(simulated[i], Near(printed[i], 0.08));
    }
  }
}

TEST_CASE("Their model (ii) rejects a unit root for stock prices alone") {
  for (const LoadedSeries& raw : LoadTable(SourcePath("examples/data/nelson_plosser.csv"), {})) {
    if (raw.name == "unemployment_rate") continue;  // Not in their study.
    const LoadedSeries series = BundledLogs("nelson_plosser.csv", raw.name);
    const TestResult result = SegmentedTrendTest(series.values, {.breaks = {Year(series, 1940)},
                                                                 .form = SegmentForm::kJoined,
                                                                 .lags = {.fixed = 2},
                                                                 .draws = 4000});
    CAPTURE(series.name, result.statistic);
    // The paper judges all series by its Table 1.
    CHECK((result.statistic < -4.23) == (series.name == "stock_prices"));
    if (series.name == "stock_prices") {
      CHECK_THAT(result.statistic, Near(-4.34, 0.02));
      CHECK(result.Rejects(Level::kFivePercent));
    }
  }
}

TEST_CASE("Their model (ix) finds segmented trends in quantities and unit roots in prices") {
  const auto [column, statistic] =
      GENERATE(table<const char*, double>({{"real_gnp", -5.29},
                                           {"nominal_gnp", -4.22},
                                           {"real_gnp_per_capita", -5.19},
                                           {"industrial_production", -4.48},
                                           {"employment", -4.35},
                                           {"money_stock", -5.00},
                                           {"real_wages", -4.82},
                                           {"gnp_deflator", -3.03},
                                           {"cpi", -1.83},
                                           {"wages", -3.35},
                                           {"velocity", -2.48},
                                           {"bond_yield", -1.44},
                                           {"stock_prices", -2.62}}));
  const LoadedSeries series = BundledLogs("nelson_plosser.csv", column);
  const TestResult result =
      SegmentedTrendStatistic(series.values, {.breaks = {Year(series, 1940)},
                                              .cycle = Cycle::kByRegime,
                                              .lags = {.fixed = 2},
                                              .omit = {{Year(series, 1930), Year(series, 1939)}}});
  CHECK_THAT(result.statistic, Near(statistic, 0.02));
  CHECK(result.observations == std::ssize(series.values) - 3 - 10);
}

TEST_CASE("A long sample gets the critical values of its layout") {
  Random random(1);
  const TestResult result = SegmentedTrendTest(
      random.Walk(5000),
      {.breaks = {2500}, .lags = {.fixed = 0}, .omit = {{10, 10}}, .draws = 4000});
  // Perron (1989), model C with a break in the middle, asymptotically.
  CHECK_THAT(result.critical_values.value()[1], Near(-4.24, 0.12));
}

TEST_CASE("Unit-root statistics ignore the units") {
  Random random(1);
  const Series walk = random.Walk(120);
  const SegmentedTrendOptions options{.breaks = {40, 90}, .cycle = Cycle::kByRegime};
  for (const Series& other : {Scaled(walk, 1e12), Scaled(walk, 1e-12), WithStep(walk, 0, 1e9)}) {
    CHECK_THAT(AdfTest(other).statistic, Near(AdfTest(walk).statistic, 1e-5));
    CHECK_THAT(SegmentedTrendStatistic(other, options).statistic,
               Near(SegmentedTrendStatistic(walk, options).statistic, 1e-5));
  }
}

TEST_CASE("Unit-root tests say why a sample cannot be tested") {
  Random random(1);
  const Series walk = random.Walk(50);
  CHECK_THROWS_WITH(AdfTest(Series(50, 3.0)), Says("constant"));
  CHECK_THROWS_WITH(AdfTest(Ramp(0, 50), {.trend = Trend::kLinear}), Says("exact"));
  CHECK_THROWS_WITH(AdfTest(Values(walk).first(5)), Says("too few"));
  CHECK_THROWS_WITH(AdfTest(walk, {.lags = {.fixed = 30}}), Says("cannot carry 30 lags"));
  CHECK_THROWS_WITH(SegmentedTrendTest(walk, {.breaks = {49}}), Says("segment 2 is too short"));
  CHECK_THROWS_AS(SegmentedTrendTest(walk, {.breaks = {20, 20}}), std::invalid_argument);
}

}  // namespace
}  // namespace breakwatch::testing
