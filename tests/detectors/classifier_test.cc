#include "detectors/classify/classifier.h"

#include <numeric>

#include "detectors/classify/analysis.h"
#include "detectors/regression/terms.h"
#include "tests/catch.h"
#include "tests/support/synthetic.h"

namespace breakwatch::testing {
namespace {

constexpr int kTrials = 50;

template <typename Draw>
int Count(Verdict verdict, const std::vector<std::size_t>& breaks, Draw draw) {
  Random random(1);
  int count = 0;
  for (int trial = 0; trial < kTrials; ++trial) {
    count +=
        breakwatch::Classify(SampleOf(draw(WhiteNoise(random, 200)), breaks)).verdict == verdict
            ? 1
            : 0;
  }
  return count;
}

TEST_CASE("The classifier names each kind of series") {
  constexpr int kMost = 42;
  const auto ar = [](Series shocks) { return Autoregression(std::move(shocks), {0.6}); };
  CHECK(Count(Verdict::kStationary, {}, ar) >= kMost);
  CHECK(Count(Verdict::kTrendStationary, {},
              [&](const Series& e) { return WithTrend(ar(e), 0.1); }) >= kMost);
  CHECK(Count(Verdict::kSegmentedTrend, {120},
              [&](const Series& e) { return WithStep(ar(e), 120, 4); }) >= kMost);
  CHECK(Count(Verdict::kSegmentedTrend, {120},
              [&](const Series& e) { return WithTrend(ar(e), 0.2, 120); }) >= kMost);
  CHECK(Count(Verdict::kDifferenceStationary, {}, Cumulated) >= kMost);
  CHECK(Count(Verdict::kIntegratedTwice, {},
              [](const Series& e) { return Cumulated(Cumulated(e)); }) >= kMost);
}

TEST_CASE("A break does not make a random walk look stationary") {
  constexpr int kMost = 42;
  CHECK(Count(Verdict::kDifferenceStationary, {120},
              [](const Series& e) { return WithStep(Cumulated(e), 120, 30); }) >= kMost);
  CHECK(Count(Verdict::kDifferenceStationary, {120},
              [](const Series& e) { return WithTrend(Cumulated(e), 1, 120); }) >= kMost);
}

TEST_CASE("A break that the sample does not bear out is not called a segmented trend") {
  CHECK(Count(Verdict::kStationary, {120}, [](const Series& e) { return e; }) >= 45);
}

TEST_CASE("With outliers among the shocks the rescaled test is consulted") {
  Random random(1);
  Series shocks = WhiteNoise(random, 200);
  const auto names = [&] {
    std::vector<std::string> run;
    for (const TestResult& test :
         breakwatch::Classify(SampleOf(Autoregression(shocks, {0.8}))).tests)
      run.push_back(test.test);
    return run;
  };
  CHECK(names() == std::vector<std::string>{"adf", "kpss"});
  shocks[80] = 12;
  CHECK(names() == std::vector<std::string>{"adf", "adf-rescaled", "kpss"});
}

TEST_CASE("A sample that rejects neither a unit root nor stationarity is inconclusive") {
  Random random(1);
  int undecided = 0;
  for (int trial = 0; trial < kTrials; ++trial) {
    const Classification result =
        breakwatch::Classify(SampleOf(Autoregression(WhiteNoise(random, 50), {0.85})));
    if (result.tests.at(0).Rejects(Level::kFivePercent) ||
        result.tests.at(1).Rejects(Level::kTenPercent))
      continue;
    CHECK(result.verdict == Verdict::kInconclusive);
    ++undecided;
  }
  CHECK(undecided > 5);
}

TEST_CASE("Hindsight finds breaks of very different sizes among outliers and gaps") {
  Random random(GENERATE(1, 2, 3));
  const std::size_t third = GENERATE(100, 2000);
  Series y = WithStep(WithStep(WhiteNoise(random, 3 * third), third, 100), 2 * third, -4);
  y[40] = 1e12;
  std::vector<std::int64_t> stamps;
  for (std::int64_t t = 0; t < std::ssize(y); ++t) stamps.push_back(t + t / 17);
  const Analysis analysis = Analyze(y, stamps);
  CHECK(analysis.classification.verdict == Verdict::kSegmentedTrend);
  CHECK(analysis.outliers == std::vector<std::size_t>{40});
  REQUIRE(analysis.breaks.size() == 2);
  for (std::size_t i = 0; i < 2; ++i) {
    const AnalyzedBreak& found = analysis.breaks[i];
    CHECK(found.significant);
    CHECK_THAT(static_cast<double>(found.position), Near(static_cast<double>((i + 1) * third), 1));
    CHECK(found.interval.last - found.interval.first < 4);
  }
  CHECK_THAT(analysis.current.level, Near(96, 0.4));
}

Analysis Analyzed(const Series& y, const AnalysisOptions& options = {}) {
  std::vector<std::int64_t> stamps(y.size());
  std::iota(stamps.begin(), stamps.end(), 0);
  return Analyze(y, stamps, options);
}

// Student's shocks with 5 degrees of freedom, 30 of which are six times as large.
Series WildShocks(Random& random, bool together) {
  Series shocks = WhiteNoise(random, 780);
  for (double& shock : shocks) shock /= std::sqrt(SumOfSquares(WhiteNoise(random, 5)) / 5);
  const std::size_t start = random() % 750;
  for (std::size_t i = 0; i < 30; ++i) shocks[together ? start + i : random() % 780] *= 6;
  return shocks;
}

TEST_CASE("Wild shocks hide no slow fading, and do not make a walk fade") {
  const bool together = GENERATE(false, true);
  Random random(1);
  const auto fading = [&](double root) {
    int count = 0;
    for (int trial = 0; trial < 200; ++trial) {
      const Analysis analysis = Analyzed(Autoregression(WildShocks(random, together), {root}));
      count += FateOfShocks(analysis.classification.verdict) == "fade" ? 1 : 0;
    }
    return count;
  };
  CHECK(fading(0.95) >= 170);
  CHECK(fading(1) <= 12);
}

TEST_CASE("A storm that has long passed hardly widens the band") {
  Random random(GENERATE(1, 2, 3));
  Series shocks = WhiteNoise(random, 500);
  for (std::size_t t = 446; t < 450; ++t) shocks[t] *= 100;
  const Prediction next = Assess(SampleOf(Cumulated(shocks)), {.horizons = {{1}}}).forecast.front();
  CHECK_THAT((next.high - next.low) / 2, Near(2, 1));  // The true reach is 1.645.
}

TEST_CASE("A step in the very middle is not a season") {
  Random random(GENERATE(range(1, 6)));
  const std::size_t half = GENERATE(12, 50, 200);
  const double noise = GENERATE(0, 1);
  const Analysis analysis =
      Analyzed(WithStep(Scaled(WhiteNoise(random, 2 * half), noise), half, 10));
  CHECK(analysis.season == 0);
  REQUIRE(analysis.breaks.size() == 1);
  CHECK(analysis.breaks[0].position == half);
}

TEST_CASE("Hindsight finds a jump in a random walk") {
  Random random(GENERATE(range(1, 11)));
  const std::vector<AnalyzedBreak> breaks = Analyzed(WithStep(random.Walk(400), 130, 15)).breaks;
  CHECK(std::any_of(breaks.begin(), breaks.end(), [](const AnalyzedBreak& found) {
    return found.position == 130 && found.significant && found.change == Change::kLevel;
  }));
}

TEST_CASE("Noise around a parabola is not called a unit root") {
  Random random(GENERATE(range(1, 6)));
  Series y = WhiteNoise(random, 400);
  for (std::size_t t = 0; t < y.size(); ++t) y[t] += 0.002 * Square(static_cast<double>(t));
  CHECK(FateOfShocks(Analyzed(y).classification.verdict) != "stay");
}

TEST_CASE("Hindsight follows the settings for a counter and a season") {
  Random random(1);
  const Series counter =
      Cumulated(WithSeason(WithStep(WithStep(WhiteNoise(random, 300), 0, 20), 200, 5), 7, 3));
  const Analysis analysis = Analyzed(counter, {.transform = Transform::kDifference});
  CHECK(analysis.season == 7);
  REQUIRE(analysis.breaks.size() == 1);
  CHECK(analysis.breaks[0].position == 200);
  CHECK(Analyzed(counter, {.season = 0}).season == 0);
}

TEST_CASE("Exact and tiny samples get a verdict and a reason") {
  const auto classify = [](const Series& y, const std::vector<std::size_t>& breaks = {}) {
    return breakwatch::Classify(SampleOf(y, breaks));
  };
  CHECK(classify(Series(40, 2.5)).verdict == Verdict::kDeterministic);
  CHECK(classify(Scaled(Ramp(0, 40), 0.1)).verdict == Verdict::kDeterministic);
  const Classification step = classify(Step(25, 40), {25});
  CHECK(step.verdict == Verdict::kSegmentedTrend);
  CHECK(step.segments.at(1).level == 1);
  for (const Series& tiny : {Series{}, Series{1}, Series{1, 4, 2, 8, 5, 7}}) {
    CHECK(classify(tiny).verdict == Verdict::kInconclusive);
    CHECK_THAT(classify(tiny).reason, Says("too few"));
  }
}

}  // namespace
}  // namespace breakwatch::testing
