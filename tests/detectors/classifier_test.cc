#include "detectors/classify/classifier.h"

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
