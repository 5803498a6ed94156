#include "detectors/rarity/creep.h"

#include <algorithm>

#include "tests/catch.h"
#include "tests/support/incident_log.h"

namespace breakwatch::testing {
namespace {

template <typename Median>
Creep CreepOf(int blocks, Median median) {
  Creep creep;
  for (int block = 0; block < blocks; ++block)
    creep.Add((block + 1) * Creep::kBlock, median(block));
  return creep;
}

double Zigzag(int block) { return block % 2 == 0 ? 0.01 : -0.01; }

double MultipleOf(const Creep& creep, std::int64_t from = 0) {
  return creep.Fit(from).value_or(Creep::Reading()).multiple;
}

TEST_CASE("A creep is dated and measured by the line that bends") {
  const auto leak = [](int block) { return 50 - 2.0 * std::max(0, block - 11) + Zigzag(block); };
  const Creep::Reading found = CreepOf(18, leak).Fit(0).value_or(Creep::Reading());
  CHECK(found.since == 11 * Creep::kBlock + Creep::kBlock / 2);
  CHECK_THAT(found.level, Near(50, 0.01));
  CHECK_THAT(found.slope, Near(-2.0 / Creep::kBlock, 1e-4));
  CHECK_THAT(found.multiple, Near(12 / 0.01, 300));
  CHECK(MultipleOf(CreepOf(18, leak), 7 * Creep::kBlock) == 0);  // Too few blocks are left.
}

TEST_CASE("Neither a step nor a steady trend is a creep") {
  CHECK(MultipleOf(CreepOf(24, [](int block) { return (block > 17 ? 9 : 0) + Zigzag(block); })) <
        4);
  CHECK(MultipleOf(CreepOf(24, [](int block) { return block + Zigzag(block); })) < 4);
}

TEST_CASE("Blocks that come again take the place of the old ones") {
  Creep creep = CreepOf(18, [](int block) { return std::max(0, block - 11) + Zigzag(block); });
  for (int block = 12; block < 18; ++block) creep.Add((block + 1) * Creep::kBlock, Zigzag(block));
  CHECK(MultipleOf(creep) < 1);
}

TEST_CASE("A leak is told as a slope, however slow it is against the wander") {
  const double slope = GENERATE(0.025, -0.01);
  int told = 0;
  for (int seed = 1; seed <= 20; ++seed) {
    Random random(seed);
    Series values = random.Noise(3000);
    for (std::size_t t = 1; t < values.size(); ++t) values[t] += 0.7 * values[t - 1];
    const auto is_leak = [&](const Story& story) {
      const Incident& last = story.close.value_or(story.opening).incident;
      return last.what == Change::kSlope && last.up == (slope > 0);
    };
    told += std::ranges::any_of(Stories(NewsOf(WithTrend(values, slope, 1500)), 1500), is_leak);
  }
  CHECK(told >= 18);
}

}  // namespace
}  // namespace breakwatch::testing
