#include <algorithm>
#include <set>

#include "detectors/breaks/partition.h"
#include "detectors/breaks/segment_cost.h"
#include "detectors/core/errors.h"
#include "tests/catch.h"
#include "tests/support/test_cases.h"

namespace breakwatch::testing {
namespace {

bool Finite(const TestResult& result) {
  double sum = result.statistic + result.p_value.value_or(0) + SumOfSquares(result.cycle);
  for (const double value : result.critical_values.value_or(CriticalValues{})) sum += value;
  for (const auto& detail : result.details) sum += detail.second;
  return std::isfinite(sum) && std::all_of(result.parts.begin(), result.parts.end(), Finite);
}

// The test at its defaults, with a break and an omission where it takes them.
TestResult RunAtDefaults(const CatalogEntry& entry, const Series& y, const Series& x) {
  TestInput input{.y = y};
  if (entry.reads != Reads::kOneSeries) input.x = {x};
  if (entry.Takes("break")) input.breaks = {y.size() / 2 + 1};
  if (entry.name == "rappoport-reichlin") input.omit = {{y.size() / 3, y.size() / 3}};
  if (entry.Takes("max-lags")) input.flags["max-lags"] = "1";
  return entry.run(input);
}

TEST_CASE("Every test with a null has a case, and rejects its alternative far more often") {
  // A guard against gross error; the accuracy benchmark measures sizes closely.
  constexpr int kTrials = 40;
  std::set<std::string> covered{"perron-zhu", "var-order", "hodrick-prescott", "beveridge-nelson"};
  for (TestCase test : TestCases()) {
    covered.insert(test.name);
    if (FindTest(test.name)->Takes("max-lags") && test.flags.find("lags") == std::string::npos) {
      test.flags += " lags=0";  // Each order would need a simulation of its own.
    }
    Random random(1);
    int size = 0;
    int power = 0;
    for (int trial = 0; trial < kTrials; ++trial) {
      size += test.Run(test.null(random)).Rejects(Level::kFivePercent) ? 1 : 0;
      power += test.Run(test.alternative(random)).Rejects(Level::kFivePercent) ? 1 : 0;
    }
    CAPTURE(test.name, test.flags);
    CHECK(size <= kTrials / 3);
    CHECK(power >= 2 * size + 4);
  }
  const std::vector<std::string> names = TestNames();
  CHECK(covered == std::set(names.begin(), names.end()));
}

TEST_CASE("No test depends on the units") {
  Random random(1);
  const Series y = random.Walk(60);
  const Series x = random.Walk(60);
  for (const CatalogEntry& entry : Catalog()) {
    CAPTURE(entry.name);
    const TestResult plain = RunAtDefaults(entry, y, x);
    CHECK(plain.test == entry.name);
    CHECK_FALSE(plain.conclusion.empty());
    const bool in_units = !plain.critical_values && entry.name != "var-order";
    for (const double factor : {1e-12, 1e12}) {
      const TestResult scaled = RunAtDefaults(entry, Scaled(y, factor), Scaled(x, factor));
      CHECK_THAT(scaled.statistic / (in_units ? factor : 1),
                 Near(plain.statistic, 1e-5 * std::abs(plain.statistic)));
      CHECK(scaled.breaks == plain.breaks);
    }
  }
}

TEST_CASE("Awkward input gets a finite result or a reason, from every test") {
  Random random(1);
  const Series walk = random.Walk(60);
  Series rare(60);
  rare[20] = 1;
  const std::vector<std::pair<Series, Series>> awkward{
      {Series(60, 3), walk},
      {Scaled(Ramp(0, 60), 0.1), walk},
      {Step(31, 60), walk},
      {Ramp(30, 60), walk},
      {rare, walk},
      {WithSeason(Series(60), 2, 1), walk},
      {Scaled(walk, 0, 20), Series(walk.rbegin(), walk.rend())},
      {walk, Scaled(walk, 2)},
      {walk, Series(60, 1)},
      {{1}, {2}},
      {random.Walk(4), random.Walk(4)},
      {random.Walk(12), random.Walk(12)},
      {random.Walk(21), random.Walk(21)}};
  for (const CatalogEntry& entry : Catalog()) {
    for (std::size_t i = 0; i < awkward.size(); ++i) {
      CAPTURE(entry.name, i);
      try {
        const TestResult result = RunAtDefaults(entry, awkward[i].first, awkward[i].second);
        CHECK(Finite(result));
      } catch (const InfeasibleError& error) {
        CHECK(std::string(error.what()).size() > 15);
      }
    }
  }
}

TEST_CASE("The dynamic programme finds the best partition, and the two costs agree") {
  Random random(GENERATE(1, 2, 3));
  const Series y = random.Walk(30);
  const SegmentCost quick(y, Trend::kLinear);
  const RegressionCost general(TrendTerms(Trend::kLinear, 30), y);
  Partition best{.cost = HUGE_VAL};
  for (std::size_t a = 4; a <= 22; ++a) {
    for (std::size_t b = a + 4; b <= 26; ++b) {
      REQUIRE_THAT(quick(a, b), Near(general(a, b), 1e-8));
      const double cost = quick(0, a) + quick(a, b) + quick(b, 30);
      if (cost < best.cost) best = {{a, b}, cost};
    }
  }
  CHECK(BestPartitions(quick, 30, 4, 3).at(2).breaks == best.breaks);
}

}  // namespace
}  // namespace breakwatch::testing
