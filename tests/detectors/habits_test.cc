// Series with habits go quiet, and a step in them is still found. Each case runs over many seeds.

#include <numbers>
#include <sstream>

#include "tests/catch.h"
#include "tests/support/habitual.h"

namespace breakwatch::testing {
namespace {

using Breaks = std::vector<BreakEvent>;

// A trial returns the breaks that are wrong, or a blank one for each that is missing.
void CheckSeeds(int seeds, double share, const std::function<Breaks(Random&)>& trial) {
  std::ostringstream failures;
  int right = 0;
  for (int seed = 0; seed < seeds; ++seed) {
    Random random(seed);
    const Breaks wrong = trial(random);
    right += wrong.empty() ? 1 : 0;
    for (const BreakEvent& event : wrong) {
      failures << seed << ": " << Name(event.shift.change) << ' ' << event.date.index << '@'
               << event.at.index << "; ";
    }
  }
  INFO(failures.str());
  CHECK(right >= share * seeds);
}

Breaks From(double index, Breaks breaks) {
  std::erase_if(
      breaks, [&](const BreakEvent& event) { return static_cast<double>(event.at.index) < index; });
  return breaks;
}

Breaks BesidesStep(std::int64_t date, std::int64_t margin, Breaks breaks) {
  const auto step = std::ranges::find_if(breaks, [&](const BreakEvent& event) {
    return event.shift.change == Change::kLevel && std::abs(event.date.index - date) <= margin;
  });
  if (step == breaks.end()) {
    breaks.emplace_back();
  } else {
    breaks.erase(step);
  }
  return breaks;
}

double HourOf(double days) { return 24 * (days - std::floor(days)) + 1e-6; }
bool Weekday(double days) { return std::fmod(days, 7) < 5; }
double Wave(double cycles) { return std::sin(2 * std::numbers::pi * cycles); }

TEST_CASE("A clean step in a young series is a level break") {
  const double size = GENERATE(8, -90);
  const int date = GENERATE(40, 70);
  const double earlier = size < 0 ? GENERATE(0, 10) : 0;
  CAPTURE(size, date, earlier);
  CheckSeeds(200, 0.99, [&](Random& random) {
    const Series values = WithStep(WithStep(random.Noise(date + 60), 20, earlier), date, size);
    Breaks wrong = BesidesStep(date, 0, From(date, BreaksOf(values)));
    std::erase_if(wrong, [&](const BreakEvent& event) { return event.date.index > date + 5; });
    return wrong;
  });
}

TEST_CASE("Two young steps under min_change add up") {
  CheckSeeds(50, 0.9, [](Random& random) {
    const Series values = WithStep(WithStep(Scaled(random.Noise(90), 0.005), 40, 0.04), 50, 0.04);
    return BesidesStep(45, 5, BreaksOf(values, {.min_change = 0.05}));
  });
}

TEST_CASE("A series that wakes from idleness has one break, of its level") {
  const int date = GENERATE(60, 700);
  const double idle_noise = GENERATE(0, 0.1);
  CAPTURE(date, idle_noise);
  CheckSeeds(30, 0.9, [&](Random& random) {
    Series values = Scaled(random.Noise(date + 200), idle_noise);
    for (std::size_t t = date; t < values.size(); ++t) values[t] = 50 + 5 * random.Normal();
    return BesidesStep(date, 0, From(date, BreaksOf(values)));
  });
}

TEST_CASE("A daily cycle with sharp edges is quiet after the third day, until it steps") {
  const double hours = GENERATE(1.0 / 3, 9);
  const double noise = GENERATE(0, 1);
  const std::int64_t minutes = GENERATE(5, 15);
  CAPTURE(hours, noise, minutes);
  CheckSeeds(10, 0.9, [&](Random& random) {
    const double from = std::floor(2 + 10 * random.Uniform());
    const std::int64_t date =
        10 * std::int64_t{1440} / minutes + static_cast<std::int64_t>(random() % 90);
    Stamped series = Sampled(minutes * kMicrosInMinute, 13, [&](double days) {
      return (HourOf(days) > from && HourOf(days) < from + hours ? 80 : 10) +
             noise * random.Normal();
    });
    series.values = WithStep(series.values, date, 15);
    // A step leaves a ripple in the calendar, which shows where there is no noise at all.
    const Breaks breaks = BreaksOf(series, {.min_change = noise > 0 ? 0.0 : 3.0});
    return BesidesStep(date, 2, From(3 * 1440.0 / static_cast<double>(minutes), breaks));
  });
}

TEST_CASE("Counts that follow office hours are quiet after the third week, and never negative") {
  CheckSeeds(20, 0.9, [](Random& random) {
    const Breaks breaks = BreaksOf(Sampled(kMicrosInHour, 84, [&](double days) {
      return PoissonCount(random, !Weekday(days)                          ? 2
                                  : HourOf(days) > 9 && HourOf(days) < 17 ? 2000
                                                                          : 50);
    }));
    for (const BreakEvent& event : breaks) {
      if (event.shift.change != Change::kSlope)
        CHECK(std::min(event.shift.before, event.shift.after) >= 0);
    }
    return From(21 * 24, breaks);
  });
}

TEST_CASE("A daily cycle of five minutes that stops at weekends is quiet once learnt") {
  CheckSeeds(10, 0.9, [](Random& random) {
    return From(21 * 288, BreaksOf(Sampled(5 * kMicrosInMinute, 42, [&](double days) {
                  return 100 + (Weekday(days) ? 80 * std::max(0.0, Wave(days - 0.25)) : 0) +
                         3 * random.Normal();
                })));
  });
}

TEST_CASE("A change of the clocks gives one break at most, and none in its time zone") {
  const bool told = GENERATE(false, true);
  const std::int64_t minutes = GENERATE(10, 60);
  constexpr double kChange = 27 + 1.0 / 24;
  CAPTURE(told, minutes);
  CheckSeeds(20, 0.9, [&](Random& random) {
    const Stamped series = Sampled(minutes * kMicrosInMinute, 42, [&](double days) {
      return 100 + 40 * Wave(days + (days >= kChange ? 1.0 / 24 : 0)) + 3 * random.Normal();
    });
    MonitorOptions options;
    const std::int64_t change = kAMonday / 1'000'000 + std::llround(kChange * 86400);
    if (told) options.timezone = {"Summer", {{0, 0}, {change, 3600}}};
    Breaks breaks = From(kChange * 1440 / static_cast<double>(minutes), BreaksOf(series, options));
    if (!told && !breaks.empty()) breaks.pop_back();
    return breaks;
  });
}

TEST_CASE("A drop under a yearly cycle is found, though the stamps are uneven") {
  CheckSeeds(30, 0.9, [](Random& random) {
    Stamped series;
    double days = 0;
    for (int t = 0; t < 300; ++t) {
      days += std::floor(4 + 17 * random.Uniform());
      series.stamps.push_back(kAMonday + std::llround(days) * kMicrosInDay);
      series.values.push_back(0.6 + 0.2 * Wave(days / 365.25) + 0.03 * random.Normal() -
                              (t >= 200 ? 0.2 : 0));
    }
    return BesidesStep(200, 2, From(100, BreaksOf(series)));
  });
}

TEST_CASE("A saw-tooth is quiet after its first few teeth") {
  const double period = GENERATE(25, 60, 200);
  CAPTURE(period);
  CheckSeeds(20, 0.9, [&](Random& random) {
    const Series values = SawTooth(random, static_cast<std::size_t>(25 * period), period);
    return From(11 * period, BreaksOf(Evenly(kMicrosInMinute, values)));
  });
}

TEST_CASE("Bursts and 1/f noise are quiet once learnt, and a step in them is found") {
  const bool bursts = GENERATE(false, true);
  const bool stamped = GENERATE(false, true);
  constexpr int kSeries = 20;
  constexpr int kDate = 7000;
  std::size_t others = 0;
  int found = 0;
  for (int seed = 0; seed < kSeries; ++seed) {
    Random random(seed);
    const Series values =
        WithStep((bursts ? Bursts : PinkNoise)(random, kDate + 100), kDate, bursts ? 30 : 15);
    const Breaks breaks =
        From(2000, stamped ? BreaksOf(Evenly(kMicrosInMinute, values)) : BreaksOf(values));
    others += breaks.size() - From(kDate, breaks).size();
    found += BesidesStep(kDate, 5, From(kDate, breaks)).empty() ? 1 : 0;
  }
  CAPTURE(bursts, stamped);
  // The budget allows 10. A burst that outlasts the wait gives two.
  CHECK(others <= (bursts ? 70 : 25));
  CHECK(found >= kSeries - 3);
}

TEST_CASE("Jobs that come and go do not hide an outage that is as short as they are") {
  constexpr int kOutage = 1500;
  constexpr int kLength = 50;
  CheckSeeds(40, 0.9, [](Random& random) {
    Series values = WithStep(Scaled(random.Noise(kOutage + kLength), 3), 0, 100);
    for (const int job : {180, 420, 800, 1200})
      values = WithStep(WithStep(values, job, 30), job + kLength + 10, -30);
    std::fill(values.begin() + kOutage, values.end(), 0);
    return BesidesStep(kOutage, 0, From(kOutage, BreaksOf(values, {.false_alarm_every = 5e5})));
  });
}

TEST_CASE("A volatility that wanders is habit, and one that leaves its range is a break") {
  const double factor = GENERATE(6, 0.15);
  // A rise is often taken at first for a burst, or for a step.
  CheckSeeds(20, factor > 1 ? 0.45 : 0.8, [&](Random& random) {
    const Series values = Scaled(KindNamed("GARCH(0.1, 0.85)").draw(random, 3300), factor, 3000);
    const Breaks breaks = From(3000, BreaksOf(values));
    const bool right = breaks.size() == 1 && breaks[0].shift.change == Change::kVariance &&
                       std::abs(breaks[0].date.index - 3000) < 30;
    return right ? Breaks() : breaks.empty() ? Breaks(1) : breaks;
  });
}

TEST_CASE("A series with excursions says that it is waiting, unless confirm is a number") {
  const int confirm = GENERATE(0, 4);
  Random random(1);
  Series values = WithStep(Bursts(random, 3100), 3000, 200);
  Monitor monitor({.confirm = confirm});
  std::vector<MonitorEvent> events;
  for (std::int64_t t = 0; t < std::ssize(values); ++t) {
    monitor.Observe(t, values[t], events);
    if (t != 3005) continue;
    const MonitorStatus status = monitor.Status();
    CHECK(status.waiting_since.value_or(Moment()).index == (confirm == 0 ? 3000 : 0));
    CHECK((status.regime_start.index == 3000) == (confirm > 0));
  }
  CHECK(std::ranges::count(monitor.standing(), 3000,
                           [](const Announcement& made) { return made.date.index; }) == 1);
  CHECK_FALSE(monitor.Status().waiting_since);
}

TEST_CASE("A least change in percent follows the level") {
  const double level = GENERATE(100, 1000);
  Random random(1);
  const Series values = WithStep(WithStep(random.Noise(600), 0, level), 300, 20);
  const Breaks breaks = BreaksOf(values, {.false_alarm_every = 1e6, .min_change_percent = 5});
  REQUIRE(breaks.size() == (level == 100 ? 1 : 0));
  if (level == 100) CHECK_THAT(breaks[0].shift.Percent().value_or(0), Near(20, 2));
}

}  // namespace
}  // namespace breakwatch::testing
