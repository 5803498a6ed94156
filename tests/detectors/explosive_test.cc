#include "detectors/unit_root/explosive.h"

#include "detectors/classify/analysis.h"
#include "detectors/classify/explosion.h"
#include "detectors/regression/terms.h"
#include "detectors/unit_root/dickey_fuller.h"
#include "tests/catch.h"
#include "tests/support/synthetic.h"

namespace breakwatch::testing {
namespace {

constexpr std::size_t kLength = 240;

// A walk from 100, whose root is 1.03 from `first` up to `end`.
Series Bubble(Series y, std::size_t first = 200, std::size_t end = kLength) {
  y[0] += 100;
  for (std::size_t t = 1; t < y.size(); ++t) y[t] += (t >= first && t < end ? 1.03 : 1) * y[t - 1];
  return y;
}

Series Clustered(Series shocks) {
  double variance = 1;
  for (double& shock : shocks) {
    shock *= std::sqrt(variance);
    variance = 0.03 + 0.15 * Square(shock) + 0.82 * variance;
  }
  return shocks;
}

TEST_CASE("Explosive tests match a regression on each window") {
  const int lags = GENERATE(0, 2);
  const WindowStarts starts = GENERATE(WindowStarts::kFirst, WindowStarts::kAny);
  const Series y = WithStep(Random(3).Walk(50), 0, 1000);
  const TestResult result = ExplosiveTest(y, {.starts = starts, .lags = lags, .draws = 99});
  REQUIRE(result.Detail("window") == 13);
  double largest = -HUGE_VAL;
  for (std::size_t first = 0; first < (starts == WindowStarts::kAny ? y.size() : 1); ++first) {
    for (std::size_t count = 14 + lags; first + count <= y.size(); ++count) {
      const DickeyFuller window(Values(y).subspan(first, count),
                                TrendTerms(Trend::kConstant, count));
      largest = std::max(largest, window.Fit(lags).TRatio(0));
    }
  }
  CHECK_THAT(result.statistic, Near(largest, 1e-8));
}

TEST_CASE("Explosive tests have the critical values of Phillips, Shi and Yu's Table 1") {
  const Series y = Random(1).Walk(200);
  for (const auto& [starts, five, ten] :
       {std::tuple(WindowStarts::kFirst, 1.40, 1.12), std::tuple(WindowStarts::kAny, 2.08, 1.84)}) {
    const TestResult result =
        ExplosiveTest(y, {.starts = starts, .bootstrap = Bootstrap::kGaussian, .draws = 2000});
    CHECK_THAT(result.critical_values->at(1), Near(five, 0.1));
    CHECK_THAT(result.critical_values->at(2), Near(ten, 0.1));
  }
}

TEST_CASE("Explosive tests keep their size when the volatility rises") {
  Random random(1);
  int wild = 0;
  int plain = 0;
  for (int trial = 0; trial < 100; ++trial) {
    Series shocks = random.Noise(100);
    for (std::size_t t = 70; t < shocks.size(); ++t) shocks[t] *= 4;
    const Series y = Cumulated(shocks);
    wild += ExplosiveTest(y, {.draws = 99}).Rejects(Level::kFivePercent) ? 1 : 0;
    plain += ExplosiveTest(y, {.bootstrap = Bootstrap::kGaussian, .draws = 99})
                     .Rejects(Level::kFivePercent)
                 ? 1
                 : 0;
  }
  CHECK(wild <= 12);
  CHECK(plain >= 25);
}

TEST_CASE("Explosive episodes are dated, in a long series too") {
  const std::size_t length = GENERATE(240, 1200);
  const TestResult result =
      ExplosiveTest(Bubble(Random(1).Noise(length), length - 40, length), {.draws = 99});
  REQUIRE_FALSE(result.episodes.empty());
  CHECK_THAT(static_cast<double>(length - result.episodes.back().first), Near(35, 10));
  CHECK(result.episodes.back().last == length - 1);
}

TEST_CASE("Explosive is the verdict on a bubble, and on none of its look-alikes") {
  const auto count = [](auto draw) {
    Random random(1);
    int found = 0;
    for (int trial = 0; trial < 100; ++trial)
      found += FindExplosion(draw(random.Noise(kLength))) ? 1 : 0;
    return found;
  };
  const auto around = [](Series y, auto curve) {
    for (std::size_t t = 0; t < y.size(); ++t) y[t] += curve(static_cast<double>(t));
    return y;
  };
  using In = const Series&;
  CHECK(count([](In e) { return Bubble(e); }) >= 90);
  CHECK(count([](In e) { return Bubble(e, 100, 140); }) <= 5);  // It is over.
  CHECK(count(Cumulated) <= 5);
  CHECK(count([](In e) { return Cumulated(Clustered(e)); }) <= 5);
  CHECK(count([](In e) { return Cumulated(Cumulated(e)); }) <= 5);
  CHECK(count([](In e) { return WithStep(Cumulated(e), 230, 30); }) <= 5);
  CHECK(count([](In e) { return WithTrend(WithTrend(Cumulated(e), 2, 180), 3, 215); }) <= 5);
  CHECK(count([&](In e) { return around(Cumulated(e), [](double t) { return 0.01 * t * t; }); }) <=
        5);
  CHECK(count([&](In e) { return around(e, [](double t) { return 100 * std::exp(t / 100); }); }) <=
        5);
  CHECK(count([](In e) {
          Series y = Cumulated(Scaled(WithStep(e, 0, 1), 0.01));
          for (double& value : y) value = std::exp(value);
          return y;
        }) <= 5);

  const Classification result = Classify(SampleOf(Bubble(Random(1).Noise(kLength)), {200}));
  REQUIRE(result.verdict == Verdict::kExplosive);
  CHECK(FateOfShocks(result.verdict) == "grow");
  CHECK_FALSE(result.half_life);
  CHECK_THAT(result.tests.back().Detail("root"), Near(1.03, 0.01));
}

}  // namespace
}  // namespace breakwatch::testing
