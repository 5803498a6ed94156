// Printed tables, against our statistics and simulations.

#include "detectors/breaks/bai_perron.h"
#include "detectors/cointegration/residual_tests.h"
#include "detectors/unit_root/perron.h"
#include "detectors/unit_root/robust.h"
#include "detectors/unit_root/zivot_andrews.h"
#include "tests/catch.h"
#include "tests/support/data.h"
#include "tests/support/test_cases.h"

namespace breakwatch::testing {
namespace {

TEST_CASE("Enders' Table 4.2: Dickey-Fuller critical values at T = 100") {
  Random random(1);
  const Series walk = random.Walk(100);
  const auto test = [&](Trend trend) { return AdfJointTest(walk, {trend, {.fixed = 0}}); };
  const auto check = [](const TestResult& result, double five, double one, double tolerance) {
    CAPTURE(result.test);
    CHECK_THAT(result.critical_values.value()[1], Near(five, tolerance));
    CHECK_THAT(result.critical_values.value()[0], Near(one, 2 * tolerance));
  };
  check(test(Trend::kNone), -1.95, -2.60, 0.01);
  check(test(Trend::kConstant), -2.89, -3.51, 0.01);
  check(test(Trend::kLinear), -3.45, -4.04, 0.01);
  check(test(Trend::kConstant).parts.at(0), 4.71, 6.70, 0.15);
  check(test(Trend::kLinear).parts.at(0), 4.88, 6.50, 0.15);
  check(test(Trend::kLinear).parts.at(1), 6.49, 8.73, 0.15);
}

TEST_CASE("Enders' power table for the test with a constant") {
  const auto [root, printed] = GENERATE(table<double, CriticalValues>({{0.80, {51.4, 87.4, 95.9}},
                                                                       {0.90, {9.0, 33.1, 52.1}},
                                                                       {0.95, {2.6, 12.7, 23.4}},
                                                                       {0.99, {1.3, 5.8, 10.5}}}));
  constexpr int kTrials = 10000;
  Random random(1);
  CriticalValues power{};
  for (int trial = 0; trial < kTrials; ++trial) {
    const Series y = Autoregression(random.Noise(150), {root});
    const TestResult result = AdfTest(Values(y).last(101), {.lags = {.fixed = 0}});
    for (std::size_t i = 0; i < power.size(); ++i)
      power[i] += result.Rejects(kLevels[i]) ? 100.0 / kTrials : 0;
  }
  for (std::size_t i = 0; i < power.size(); ++i) {
    CAPTURE(root, i);
    CHECK_THAT(power[i], Near(printed[i], 2.5));
  }
}

TEST_CASE("Enders' Table 4.6: Perron's regressions on the Nelson-Plosser data") {
  // He prints -3.60 for nominal GNP's level shift, a slip for -0.360.
  const auto [column, printed] = GENERATE(table<const char*, Series>(
      {{"real_gnp", {-0.189, -4.28, -0.018, -0.30, 0.027, 5.05, 0.282, -5.03}},
       {"nominal_gnp", {-0.360, -4.77, 0.100, 1.09, 0.036, 5.44, 0.471, -5.42}},
       {"industrial_production", {-0.298, -4.56, -0.095, -0.95, 0.032, 5.42, 0.322, -5.47}}}));
  const LoadedSeries series = BundledLogs("nelson_plosser.csv", column);
  const TestResult result =
      PerronTest(series.values, {.position = static_cast<std::size_t>(1930 - series.ticks.front()),
                                 .model = BreakModel::kLevel,
                                 .lags = {.fixed = 8}});
  const Series ours{result.Detail("level_shift"), result.Detail("level_shift_t"),
                    result.Detail("pulse"),       result.Detail("pulse_t"),
                    result.Detail("trend"),       result.Detail("trend_t"),
                    result.Detail("root"),        result.statistic};
  for (std::size_t i = 0; i < ours.size(); ++i) {
    CAPTURE(column, i);
    CHECK_THAT(ours[i], Near(printed[i], i % 2 == 0 ? 0.001 : 0.05));
  }
  CHECK(result.Rejects(Level::kOnePercent));
}

TEST_CASE("Simulated 5% values agree with published ones") {
  const auto [name, flags, length, published, tolerance] =
      GENERATE(table<const char*, const char*, int, double, double>({
          {"kpss", "", 400, 0.463, 0.02},
          {"kpss", "trend=trend", 400, 0.146, 0.006},
          {"dfgls", "trend=trend", 100, -3.03, 0.05},
          {"schmidt-phillips", "", 100, -3.06, 0.05},
          {"perron", "break model=level", 100, -3.76, 0.08},
          {"perron", "break model=both", 100, -4.24, 0.08},
          {"zivot-andrews", "model=level", 1000, -4.80, 0.06},
          {"zivot-andrews", "model=slope", 1000, -4.42, 0.06},
          {"zivot-andrews", "model=both", 1000, -5.08, 0.06},
          {"tar", "", 100, 4.64, 0.15},
          {"m-tar", "", 100, 5.02, 0.15},
          {"kss", "", 400, -2.93, 0.05},
          {"lstr", "trend=const", 100, -4.232, 0.08},
          {"fourier-df", "frequency=1", 100, -3.81, 0.08},
          {"ols-cusum", "", 400, 1.358, 0.05},
          {"rec-cusum", "", 400, 0.948, 0.04},
          {"inclan-tiao", "", 400, 1.358, 0.05},
          {"sup-f", "", 400, 8.85, 0.7},
          {"gregory-hansen", "", 200, -4.61, 0.15},
          {"johansen", "", 200, 17.95, 0.7},
      }));
  const CatalogEntry& entry = *FindTest(name);
  Random random(1);
  TestInput input{.y = random.Walk(length)};
  if (entry.reads != Reads::kOneSeries) input.x = {random.Walk(length)};
  if (entry.Takes("lags")) input.flags["lags"] = "0";
  CAPTURE(name, flags);
  CHECK_THAT((TestCase{name, flags}.Run(input).critical_values.value()[1]),
             Near(published, tolerance));
}

TEST_CASE("The stored Zivot-Andrews table agrees with a fresh simulation between its lengths") {
  const ZivotAndrewsOptions options{.lags = {.fixed = 0}};
  Random random(2);
  Series p_values(4000);
  for (double& p : p_values) p = ZivotAndrewsTest(random.Walk(70), options).p_value.value();
  for (const double share : {0.05, 0.3, 0.8})
    CHECK_THAT(Quantile(p_values, share), Near(share, 0.02));
}

TEST_CASE("Hansen's mixtures of the Dickey-Fuller and the normal distribution") {
  const auto null = AdfNull(Trend::kLinear, 400, 0);
  for (const auto& [share, five] :
       {std::pair{0.0, -1.645}, {0.3, -2.73}, {0.7, -3.18}, {1.0, -3.41}}) {
    CHECK_THAT(MixedDickeyFullerCdf(*null, share, five), Near(0.05, 0.006));
  }
}

TEST_CASE("Bai's distribution of a break's date") {
  CHECK_THAT(BreakDateCdf(7.687, 1, 1), Near(0.95, 1e-4));
  CHECK_THAT(BreakDateCdf(-11.033, 1, 1), Near(0.025, 1e-4));
  CHECK_THAT(BreakDateCdf(-1e-9, 2, 5), Near(BreakDateCdf(0, 2, 5), 1e-4));
  CHECK_THAT(BreakDateCdf(5000, 2, 5), Near(1, 1e-9));
}

}  // namespace
}  // namespace breakwatch::testing
