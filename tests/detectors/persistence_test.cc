// The parts of a verdict: its regression, critical values, half-life and forecast.

#include "detectors/classify/half_life.h"
#include "detectors/inference/null_distribution.h"
#include "detectors/unit_root/segmented_trend.h"
#include "tests/catch.h"
#include "tests/support/synthetic.h"

namespace breakwatch::testing {
namespace {

// By the general regression, with dummies.
TestResult ByDummies(Values y, Trend trend, const std::vector<std::size_t>& breaks,
                     const LagChoice& lags) {
  SegmentedTrendOptions options{.breaks = breaks, .trend = trend, .lags = lags};
  for (const std::size_t position : breaks) options.omit.emplace_back(position, position);
  return SegmentedTrendStatistic(y, options);
}

TEST_CASE("The classifier's regression agrees with one on dummies") {
  Random random(GENERATE(1, 2, 3));
  const Trend trend = GENERATE(Trend::kConstant, Trend::kLinear);
  const auto breaks = GENERATE(std::vector<std::size_t>{}, std::vector<std::size_t>{40, 47, 150});
  const Series y = WithStep(Cumulated(Autoregression(random.Noise(200), {0.4, -0.3})), 0, 1e6);
  const RootFit fit = FitRoot(y, {trend, breaks, 6});
  const TestResult other = ByDummies(y, trend, breaks, {.most = 6});
  CHECK(std::ssize(fit.lags) == other.lags);
  CHECK(fit.rows == other.observations);
  CHECK_THAT(fit.statistic(), Near(other.statistic, 1e-6));
  CHECK_THAT(SumOfSquares(fit.residuals), Near(fit.residual_sum, 1e-6));
}

TEST_CASE("The response surfaces agree with direct simulation") {
  constexpr int kDraws = 20000;
  const auto layout = GENERATE(
      DateLayout{512, Trend::kConstant, {482}}, DateLayout{512, Trend::kLinear, {90, 300}},
      DateLayout{60, Trend::kLinear, {25}}, DateLayout{150, Trend::kConstant, {20, 26, 70, 110}},
      DateLayout{200, Trend::kLinear, {}, 1}, DateLayout{300, Trend::kConstant, {240}, 2});
  const NullDistribution direct(kDraws,
                                [&](Random& random) { return DrawBrokenRoot(layout, random); });
  CAPTURE(layout.length, layout.searched);
  for (const double probability : {0.05 / 7, 0.05, 0.5}) {
    CHECK_THAT(BrokenRootNull(layout).Quantile(probability),
               Near(SortedQuantile(direct.sorted(), probability), 0.06));
  }
}

TEST_CASE("The response surfaces agree with printed tables") {
  // Rappoport and Reichlin's (1989) row b, Kwiatkowski et al.'s (1992) Table 1, and MacKinnon
  // (2010).
  CHECK_THAT(BrokenRootNull({100, Trend::kLinear, {50}}).Quantile(0.05), Near(-4.23, 0.06));
  CHECK_THAT(BrokenRootNull({500, Trend::kConstant}).Quantile(0.05), Near(-2.867, 0.03));
  CHECK_THAT(std::exp(KpssNull(Trend::kConstant, 600, 2).Quantile(0.95)), Near(0.463, 0.02));
  CHECK_THAT(std::exp(KpssNull(Trend::kLinear, 600, 2).Quantile(0.95)), Near(0.146, 0.006));
  CHECK_THAT(ParabolaNull(100).Quantile(0.05), Near(-3.893, 0.03));
}

TEST_CASE("A half-life is that of the impulse response") {
  for (const double root : {0.1, 0.5, 0.9, 0.999}) {
    CHECK_THAT(HalfLifeOf(std::array{root}), Near(std::log(0.5) / std::log(root), 1e-6));
  }
  CHECK(HalfLifeOf(std::array{1.0}) == HUGE_VAL);
  CHECK(HalfLifeOf(std::array{-0.3}) == 0);
  // The response is 1, 1.2, 0.94, 0.528, 0.1636.
  CHECK_THAT(HalfLifeOf(std::array{1.2, -0.5}), Near(3.05, 0.01));
}

TEST_CASE("The estimated root is median-unbiased, and its interval holds its level") {
  constexpr int kTrials = 1000;
  const double root = GENERATE(0.5, 0.9, 0.97);
  const Trend trend = GENERATE(Trend::kConstant, Trend::kLinear);
  Random random(1);
  double above = 0;
  double covered = 0;
  for (int trial = 0; trial < kTrials; ++trial) {
    const Series y = Autoregression(random.Noise(250), {root});
    const RootTest test = UnbrokenRootTest(Values(y).last(150), trend);
    above += PullQuantile(test, 0.5) > root - 1 ? 1 : 0;
    covered += PullQuantile(test, 0.05) <= root - 1 && root - 1 <= PullQuantile(test, 0.95) ? 1 : 0;
  }
  CAPTURE(root, trend);
  CHECK_THAT(above / kTrials, Near(0.5, 0.06));
  CHECK_THAT(covered / kTrials, Near(0.9, 0.035));
}

TEST_CASE(
    "A walk that calms down is seldom called stationary, though the plain test often rejects") {
  constexpr int kTrials = 400;
  Random random(1);
  int plain = 0;
  int fades = 0;
  for (int trial = 0; trial < kTrials; ++trial) {
    const Classification result = Classify(SampleOf(Cumulated(Scaled(random.Noise(300), 0.2, 50))));
    const bool rejected = result.tests.front().Rejects(Level::kFivePercent);
    const bool fade = FateOfShocks(result.verdict) == "fade";
    plain += rejected ? 1 : 0;
    fades += fade ? 1 : 0;
    if (rejected != fade)
      CHECK_FALSE((result.caveat.empty() && result.verdict != Verdict::kInconclusive));
  }
  CHECK(plain > 0.15 * kTrials);
  CHECK(fades < 0.072 * kTrials);  // The level, and two standard errors.
}

TEST_CASE("A last segment of a few points changes no test") {
  Random random(GENERATE(range(1, 6)));
  const Series y = WithTrend(random.Walk(203), -4, 200);
  const Classification result = Classify(SampleOf(y, {200}));
  CHECK(result.young);
  for (const TestResult& test : result.tests) CHECK(test.observations <= 200);
}

TEST_CASE("A verdict that is held stands until the data plainly overturn it") {
  Random random(1);
  const Sample noise = SampleOf(random.Noise(200));
  CHECK(Assess(noise, {}, {}, Verdict::kDifferenceStationary).verdict == Verdict::kStationary);
  int held = 0;
  for (int trial = 0; trial < 50; ++trial) {
    const Sample sample = SampleOf(Autoregression(random.Noise(200), {0.9}));
    if (Classify(sample).verdict != Verdict::kStationary) continue;
    const Classification result = Assess(sample, {}, {}, Verdict::kDifferenceStationary);
    if (result.verdict != Verdict::kDifferenceStationary) continue;
    ++held;
    CHECK_THAT(result.caveat, Says("overturn"));
  }
  CHECK(held > 10);
}

TEST_CASE("Forecasts of a long walk and autoregression are the textbook's") {
  Random random(1);
  const Outlook outlook{.horizons = {{1}, {12}}};
  const Series walk = WithTrend(random.Walk(2000), 0.5);
  const Series level = WithStep(Autoregression(random.Noise(2000), {0.8}), 0, 10);
  for (std::size_t i = 0; i < 2; ++i) {
    const double h = outlook.horizons[i].steps;
    const Prediction drifting = Assess(SampleOf(walk), outlook).forecast.at(i);
    CHECK_THAT(drifting.value, Near(walk.back() + 0.5 * h, 0.1 + 0.05 * h));
    CHECK_THAT((drifting.high - drifting.value) / std::sqrt(h), Near(1.645, 0.3));
    const Prediction returning = Assess(SampleOf(level), outlook).forecast.at(i);
    CHECK_THAT(returning.value, Near(10 + (level.back() - 10) * std::pow(0.8, h), 0.3));
    CHECK_THAT((returning.high - returning.value) / std::sqrt((1 - std::pow(0.64, h)) / 0.36),
               Near(1.645, 0.3));
  }
}

TEST_CASE("A reason for an inconclusive verdict is about the series") {
  Series stuck(100);
  stuck.back() = 1;
  Series alternating(100);
  for (std::size_t t = 0; t < alternating.size(); t += 2) alternating[t] = 1;
  CHECK(Classify(SampleOf(stuck)).reason == "it hardly ever moves");
  CHECK_THAT(Classify(SampleOf(alternating)).reason, Says("exact rule"));
}

}  // namespace
}  // namespace breakwatch::testing
