// Monthly series, whose owners ask about the last year or two.

#include "detectors/monitor/monitor.h"
#include "tests/catch.h"
#include "tests/support/synthetic.h"

namespace breakwatch::testing {
namespace {

template <typename Event>
std::vector<Event> Monthly(const Series& values) {
  Monitor monitor({.false_alarm_every = 1000}, TimeUnit::kMonth);
  std::vector<MonitorNews> news;
  for (std::int64_t month = 0; month < std::ssize(values); ++month)
    monitor.Observe(month, values[month], {}, news);
  std::vector<Event> events;
  for (const MonitorNews& item : news) {
    if (const auto* event = std::get_if<Event>(&item)) events.push_back(*event);
  }
  return events;
}

TEST_CASE("Each of several runs of rises is told within a year, and ends") {
  constexpr std::array kStarts{100, 190, 300, 420, 510};
  constexpr int kSeeds = 10;
  int told = 0;
  int ended = 0;
  for (int seed = 0; seed < kSeeds; ++seed) {
    Random random(seed);
    Series changes = random.Noise(600);
    for (const int start : kStarts) {
      for (int month = start; month < start + 14; ++month) changes[month] += 1.6;
    }
    const std::vector<IncidentEvent> events = Monthly<IncidentEvent>(Cumulated(changes));
    for (const int start : kStarts) {
      const auto its = [&](const IncidentEvent& event) {
        return event.incident.up && std::abs(event.incident.opened.index - start - 6) <= 6;
      };
      const auto over = [&](const IncidentEvent& event) {
        return its(event) && event.step == IncidentEvent::Step::kReturned;
      };
      told += std::ranges::any_of(events, its) ? 1 : 0;
      ended += std::ranges::any_of(events, over) ? 1 : 0;
    }
  }
  CHECK(told >= 0.85 * kSeeds * std::ssize(kStarts));
  CHECK(ended >= 0.7 * told);
}

TEST_CASE("A break describes what raised the alarm, and not a calming of decades ago") {
  int right = 0;
  for (int seed = 0; seed < 20; ++seed) {
    Random random(seed);
    const Series changes = WithStep(Scaled(random.Noise(430), 0.75, 150), 400, 1.5);
    const std::vector<BreakEvent> breaks = Monthly<BreakEvent>(Cumulated(changes));
    for (const BreakEvent& event : breaks) CHECK(event.at.index - event.date.index < 80);
    const auto its = [](const BreakEvent& event) {
      return event.shift.change != Change::kVariance && std::abs(event.date.index - 400) <= 6;
    };
    right += std::ranges::any_of(breaks, its) ? 1 : 0;
  }
  CHECK(right >= 16);
}

}  // namespace
}  // namespace breakwatch::testing
