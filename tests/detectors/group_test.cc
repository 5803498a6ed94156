#include "detectors/core/values.h"
#include "tests/catch.h"
#include "tests/support/group_runs.h"

namespace breakwatch::testing {
namespace {

TEST_CASE("A member's scores are the recursive residuals of least squares on its lag") {
  Random random(1);
  std::vector<double> y{0};
  MemberScorer scorer;
  scorer.Take(0);
  for (std::size_t t = 1; t <= 100; ++t) {
    y.push_back(3 + 0.5 * (y.back() - 3) + random.Normal());
    const std::optional<MemberScorer::Score> score = scorer.Take(y.back());
    if (t < 60) continue;
    const Values lags = Values(y).first(t - 1);
    const Values values = Values(y).subspan(1, t - 1);
    const double count = CountOf(lags);
    const double squares = SumOfSquares(lags) - count * Square(Mean(lags));
    const double root = (Dot(lags, values) - count * Mean(lags) * Mean(values)) / squares;
    const double variance =
        (SumOfSquares(values) - count * Square(Mean(values)) - Square(root) * squares) /
        (count - 2);
    const double lag = y[t - 1] - Mean(lags);
    const double expected = (y[t] - Mean(values) - root * lag) /
                            std::sqrt(variance * (1 + 1 / count + Square(lag) / squares));
    REQUIRE(score);
    CHECK_THAT(score->surprise, Near(expected, 0.03 + 0.05 * std::abs(expected)));
  }
}

TEST_CASE("A group keeps its budget, whatever its members are like") {
  const GroupNoise noise = GENERATE(as<GroupNoise>(), IndependentMembers, FactorMembers,
                                    StudentMembers, WalkingMembers, PatchyMembers);
  const std::size_t members = GENERATE(4, 100);
  constexpr std::size_t kRuns = 20;
  Random random(1);
  std::size_t breaks = 0;
  for (std::size_t run = 0; run < kRuns; ++run)
    breaks += GroupRun{noise, members}.Breaks(random).size();
  CHECK(breaks <= kRuns * 3 / 2);
}

TEST_CASE("A group finds a shift that is faint in many or plain in a few, once") {
  const auto [movers, shift, delay] = GENERATE(table<std::size_t, double, double>(
      {{30, 0.3, 40}, {100, 0.2, 30}, {5, -1, 20}, {60, 6, 2}, {1, 10, 10}}));
  constexpr std::size_t kRuns = 40;
  Random random(1);
  std::vector<double> delays;
  std::vector<double> dates;
  std::vector<double> counts;
  std::size_t breaks = 0;
  std::size_t led = 0;
  for (std::size_t run = 0; run < kRuns; ++run) {
    const auto found = GroupRun{.movers = movers, .shift = shift, .rounds = 150}.Breaks(random);
    REQUIRE_FALSE(found.empty());
    breaks += found.size();
    delays.push_back(static_cast<double>(found[0].at + 1 - GroupRun::kCalm));
    dates.push_back(static_cast<double>(found[0].date));
    counts.push_back(static_cast<double>(found[0].count));
    led += found[0].movers[0].member < movers ? 1 : 0;
  }
  CAPTURE(movers);
  CHECK(Quantile(delays, 0.5) <= delay);
  CHECK_THAT(Quantile(dates, 0.5), Near(GroupRun::kCalm, 3));
  CHECK_THAT(Quantile(counts, 0.5) / static_cast<double>(movers), Near(1, shift > 1 ? 0.05 : 0.7));
  CHECK(breaks <= kRuns + 4);
  CHECK(led >= kRuns * 3 / 4);
}

TEST_CASE("A group counts its movers within a factor of two, however many members it has") {
  const std::size_t members = GENERATE(100, 1000, 10000);
  const bool both_ways = GENERATE(false, true);
  CAPTURE(members, both_ways);
  Random random(1);
  const auto found = GroupRun{.members = members,
                              .movers = members / 10,
                              .shift = 1,
                              .both_ways = both_ways,
                              .rounds = 30}
                         .Breaks(random);
  REQUIRE(found.size() == 1);
  CHECK_THAT(std::log2(10.0 * static_cast<double>(found[0].count) / static_cast<double>(members)),
             Near(0, 1));
}

TEST_CASE("A group names a change of spread, once") {
  const auto [movers, factor] = GENERATE(table<std::size_t, double>({{50, 1.5}, {100, 0.7}}));
  Random random(1);
  int right = 0;
  for (int run = 0; run < 20; ++run) {
    const auto found = GroupRun{.movers = movers, .factor = factor, .rounds = 100}.Breaks(random);
    right += found.size() == 1 && found[0].change == Change::kVariance &&
                     (found[0].movers[0].size > 0) == (factor > 1)
                 ? 1
                 : 0;
  }
  CHECK(right >= 16);
}

}  // namespace
}  // namespace breakwatch::testing
