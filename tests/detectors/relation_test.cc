// A series that is watched against regressors.

#include "detectors/model/relation.h"

#include "detectors/monitor/monitor.h"
#include "tests/catch.h"
#include "tests/support/synthetic.h"

namespace breakwatch::testing {
namespace {

constexpr double kNoise = 1.5;

// y = 2 + x0 + beta x1 + noise, where from `date` on beta is `later` for 1, and the constant is so
// much higher.
std::vector<BreakEvent> BreaksOf(int seed, int length, int date, double later, double higher = 0) {
  Random random(seed);
  Monitor monitor({.regressors = 2});
  std::vector<MonitorEvent> events;
  for (int t = 0; t < length; ++t) {
    const std::array x{5 + random.Normal(), random.Normal()};
    const double change = t < date ? 0 : (later - 1) * x[1] + higher;
    monitor.Observe(t, 2 + x[0] + x[1] + change + kNoise * random.Normal(), x, events);
  }
  std::vector<BreakEvent> breaks;
  for (const MonitorEvent& event : events) {
    if (const auto* found = std::get_if<BreakEvent>(&event)) breaks.push_back(*found);
  }
  return breaks;
}

TEST_CASE("A coefficient that moves under heavy noise is found and named") {
  const double later = GENERATE(1.5, 0.5, -1.0);
  int named = 0;
  for (int seed = 0; seed < 20; ++seed) {
    const auto right = [&](const BreakEvent& event) {
      const Shift& shift = event.shift;
      return event.at.index >= 1000 && shift.moved == 1 && shift.Up() == (later > 1) &&
             std::abs(shift.relation_before[1] - 1) < 4 * shift.errors_before[1] &&
             std::abs(shift.relation_after[1] - later) < 4 * shift.errors_after[1];
    };
    named += std::ranges::any_of(BreaksOf(seed, 1400, 1000, later), right) ? 1 : 0;
  }
  CAPTURE(later);
  CHECK(named >= (later == 0.5 ? 14 : 16));
}

TEST_CASE("A relation whose constant moves names no regressor") {
  int right = 0;
  for (int seed = 0; seed < 20; ++seed) {
    const std::vector<BreakEvent> breaks = BreaksOf(seed, 500, 400, 1, 3);
    right += !breaks.empty() && breaks.back().at.index >= 400 && !breaks.back().shift.moved ? 1 : 0;
  }
  CHECK(right >= 17);
}

TEST_CASE("A steady relation keeps to the budget") {
  std::size_t breaks = 0;
  for (int seed = 0; seed < 20; ++seed) breaks += BreaksOf(seed, 10000, 10000, 1).size();
  CHECK(breaks <= 28);  // 20 are promised, with a standard deviation of 4.5.
}

TEST_CASE("A regime's coefficient and its standard error are those of least squares") {
  // Sxx = 10 and Sxy = 8, and the residuals' squares add up to 3.6.
  const Sample sample{.indices = {0, 1, 2, 3, 4},
                      .values = {1, 3, 2, 5, 4},
                      .times = {0, 1, 2, 3, 4},
                      .regressors = {1, 2, 3, 4, 5},
                      .width = 1};
  const Coefficient slope = RelationOf(sample, 0, Form::kLevel).at(0);
  CHECK_THAT(slope.value, Near(0.8, 1e-12));
  CHECK_THAT(slope.standard_error, Near(std::sqrt(3.6 / 3 / 10), 1e-12));
}

}  // namespace
}  // namespace breakwatch::testing
