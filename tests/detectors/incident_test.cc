#include <algorithm>
#include <cmath>

#include "tests/catch.h"
#include "tests/support/incident_log.h"

namespace breakwatch::testing {
namespace {

using Step = IncidentEvent::Step;
using News = std::vector<MonitorNews>;

constexpr std::int64_t kLongestClose = 20;  // Observations from a recovery to its close.

// Gaussian noise around 100, with a standard deviation of 1.
Series Steady(Random& random, std::size_t length) { return WithStep(random.Noise(length), 0, 100); }

Series WithExcursion(Series series, std::size_t from, std::size_t length, double size) {
  for (std::size_t t = from; t < from + length; ++t) series[t] += size;
  return series;
}

// A false alarm may fall into any trial, so the trial must hold for 18 of 20 seeds.
template <typename Trial>
void CheckMostSeeds(Trial trial) {
  std::vector<int> failed;
  for (int seed = 1; seed <= 20; ++seed) {
    Random random(seed);
    if (!trial(random)) failed.push_back(seed);
  }
  CAPTURE(failed);
  CHECK(failed.size() <= 2);
}

// Whether it opened by the excursion's second value, and closed soon after its end.
bool Covers(const Story& story, std::int64_t from, std::int64_t length) {
  return story.opened() >= from && story.opened() <= from + 1 && story.Ended(Step::kReturned) &&
         story.close->at.index >= from + length &&
         story.close->at.index < from + length + kLongestClose;
}

template <typename Event>
std::ptrdiff_t Count(const News& news) {
  return std::ranges::count_if(
      news, [](const MonitorNews& item) { return std::holds_alternative<Event>(item); });
}

bool Silent(const News& news) { return Count<ReadyEvent>(news) == std::ssize(news); }

std::string Saved(const Monitor& monitor) {
  std::string bytes;
  ArchiveWriter archive(bytes);
  monitor.Save(archive);
  return bytes;
}

// Each incident event, to the last bit.
std::string Transcript(const News& news) {
  std::string bytes;
  ArchiveWriter archive(bytes);
  for (MonitorNews item : news) {
    if (auto* event = std::get_if<IncidentEvent>(&item))
      archive(event->at.index, static_cast<int>(event->step), event->incident);
  }
  return bytes;
}

TEST_CASE("A spike, a burst or a dip opens one incident by its second value, which closes") {
  constexpr int kTrials = 50;
  const std::string kind = GENERATE("white noise", "AR(0.9)", "lognormal", "season of 12");
  const auto [length, ranges] = GENERATE(std::pair(1, 3), std::pair(10, 3), std::pair(4, -3));
  int at_once = 0;
  int once = 0;
  for (int seed = 0; seed < kTrials; ++seed) {
    Random random(seed);
    const int from = 700 + 7 * seed;
    const Series values = KindNamed(kind).draw(random, from + 100);
    const auto [low, high] = std::ranges::minmax(values);
    const std::vector<Story> stories =
        Stories(NewsOf(WithExcursion(values, from, length, ranges * (high - low))), from);
    if (stories.empty() || stories[0].opened() > from + 1) continue;
    at_once += stories[0].opening.incident.up == (ranges > 0) ? 1 : 0;
    once += stories.size() == 1 && stories[0].Ended(Step::kReturned) ? 1 : 0;
  }
  CAPTURE(kind, length);
  CHECK(at_once >= 0.96 * kTrials);
  CHECK(once >= 0.9 * kTrials);
}

TEST_CASE("An incident says since when, the value, what was expected and how rare that is") {
  Random random(1);
  const Series values = WithExcursion(Steady(random, 760), 700, 5, -80);
  Monitor monitor;
  News news;
  Feed(monitor, values, news, 701);
  const std::vector<Story> stories = Stories(news, 700);
  REQUIRE(stories.size() == 1);
  const Incident& incident = stories[0].opening.incident;
  CHECK(incident.since.index == 700);
  CHECK(incident.what == Change::kLevel);
  CHECK(!incident.up);
  CHECK_THAT(incident.value, Near(values[700], 1e-9));
  CHECK_THAT(incident.expected, Near(100, 1.5));
  CHECK(incident.rarity >= 100 * monitor.options().false_alarm_every);
  CHECK(incident.rarity <= Incident::kUnprecedented);
  CHECK(incident.critical);
  REQUIRE(monitor.Status().incidents.size() == 1);
  CHECK(monitor.Status().incidents[0].opened.index == 700);

  Feed(monitor, values, news);
  CHECK(monitor.Status().incidents.empty());
}

TEST_CASE("The tenth outage is told like the first") {
  const auto outage = GENERATE(std::pair(1, 1500), std::pair(6, 1500), std::pair(30, 600));
  const std::int64_t length = outage.first;
  const std::int64_t apart = outage.second;
  CAPTURE(length, apart);
  CheckMostSeeds([&](Random& random) {
    Series values = Steady(random, 11 * apart);
    for (int i = 1; i <= 10; ++i) values = WithExcursion(values, i * apart, length, -80);
    const std::vector<Story> stories = Stories(NewsOf(values));
    for (int i = 1; i <= 10; ++i) {
      const auto tells = [&](const Story& story) { return Covers(story, i * apart, length); };
      if (std::ranges::count_if(stories, tells) != 1) return false;
    }
    return true;
  });
}

TEST_CASE("A step becomes a break within its incident, which stays open") {
  const double size = GENERATE(-80.0, 4.0, 10.0);
  CAPTURE(size);
  CheckMostSeeds([&](Random& random) {
    const auto stories = Stories(NewsOf(WithStep(Steady(random, 850), 700, size)), 700);
    if (stories.size() != 1 || stories[0].close || stories[0].breaks.size() != 1) return false;
    const BreakEvent& found = stories[0].breaks[0];
    return found.shift.change == Change::kLevel && std::abs(found.date.index - 700) <= 2 &&
           found.at.index >= stories[0].opened() && found.at.index <= 720;
  });
}

TEST_CASE("An outage of thirty values in a young series is one incident, which closes") {
  CheckMostSeeds([](Random& random) {
    const auto stories = Stories(NewsOf(WithExcursion(Steady(random, 450), 300, 30, -80)), 300);
    return stories.size() == 1 && Covers(stories[0], 300, 30);
  });
}

TEST_CASE("A recovery closes its incident and opens none") {
  const std::int64_t length = GENERATE(3, 17, 60, 150);
  const double size = GENERATE(-80.0, 12.0);
  CAPTURE(length, size);
  CheckMostSeeds([&](Random& random) {
    const Series values = WithExcursion(Steady(random, 800 + length), 700, length, size);
    const auto stories = Stories(NewsOf(values), 700);
    return stories.size() == 1 && Covers(stories[0], 700, length);
  });
}

TEST_CASE("A fresh surprise in the new regime is an incident of its own") {
  CheckMostSeeds([](Random& random) {
    const Series values = WithExcursion(WithStep(Steady(random, 850), 700, 20), 780, 2, 40);
    const auto stories = Stories(NewsOf(values), 700);
    return stories.size() == 2 && !stories[0].close && Covers(stories[1], 780, 2);
  });
}

TEST_CASE("min_change governs incidents, breaks and outliers alike") {
  const MonitorOptions options =
      GENERATE(MonitorOptions{.min_change = 20}, MonitorOptions{.min_change_percent = 20});
  const std::size_t length = GENERATE(1, 10, 150);
  const double sign = GENERATE(-1, 1);
  for (int seed = 1; seed <= 5; ++seed) {
    CAPTURE(options.min_change, length, sign, seed);
    Random random(seed);
    const Series values = Steady(random, 850);
    CHECK(Silent(NewsOf(WithExcursion(values, 700, length, 12 * sign), options)));
    const auto stories = Stories(NewsOf(WithExcursion(values, 700, length, 30 * sign), options));
    REQUIRE(stories.size() == 1);
    CHECK(stories[0].opened() == 700);
  }
}

TEST_CASE("A leak is told once it has added up to min_change") {
  CheckMostSeeds([](Random& random) {
    // It reaches 20 at 1100.
    const Series values = WithTrend(Steady(random, 1250), 0.05, 700);
    const auto stories = Stories(NewsOf(values, {.min_change = 20}));
    return !stories.empty() && stories[0].opened() >= 1000 && stories[0].opening.incident.up;
  });
}

TEST_CASE("direction silences moves the other way, and their recoveries") {
  const Direction direction = GENERATE(Direction::kUp, Direction::kDown);
  const std::int64_t length = GENERATE(1, 10, 60);
  const double size = direction == Direction::kUp ? 40 : -40;
  CAPTURE(size, length);
  CheckMostSeeds([&](Random& random) {
    const Series values = Steady(random, 850);
    const auto run = [&](double move) {
      Monitor monitor({.direction = direction});
      News news;
      Feed(monitor, values, news, 700);
      const std::size_t before = news.size();
      Feed(monitor, WithExcursion(values, 700, length, move), news);
      return std::pair(Stories(news, 700), news.size() - before);
    };
    const std::vector<Story> told = run(size).first;
    return run(-size).second == 0 && told.size() == 1 && Covers(told[0], 700, length);
  });
}

TEST_CASE("A lasting change is accepted when accept_after has passed") {
  const std::int64_t wait = GENERATE(10, 50, 200);
  CAPTURE(wait);
  CheckMostSeeds([&](Random& random) {
    const Series values = WithStep(Steady(random, 800 + wait), 700, 30);
    const auto stories = Stories(NewsOf(values, {.accept_after = static_cast<double>(wait)}), 700);
    return stories.size() == 1 && stories[0].Ended(Step::kAccepted) &&
           stories[0].close->at.index == stories[0].opened() + wait;
  });
}

TEST_CASE("accept_after as a duration goes by the stamps, where they are times") {
  constexpr std::int64_t kMinute = 60'000'000;
  const TimeUnit unit = GENERATE(TimeUnit::kMicrosecond, TimeUnit::kCount);
  Random random(1);
  const Series values = WithStep(Steady(random, 850), 700, 30);
  Monitor monitor({.accept_after = 100, .accept_after_seconds = 3600}, unit);
  News news;
  for (std::int64_t t = 0; t < std::ssize(values); ++t)
    monitor.Observe(t * kMinute, values[t], {}, news);
  const auto stories = Stories(news, 700);
  REQUIRE(stories.size() == 1);
  REQUIRE(stories[0].Ended(Step::kAccepted));
  CHECK(stories[0].close->at.index == (unit == TimeUnit::kCount ? 800 : 760));
}

TEST_CASE("Accept closes an incident, and the old level is then a surprise") {
  const std::int64_t age = GENERATE(1, 2, 10, 60);
  CAPTURE(age);
  CheckMostSeeds([&](Random& random) {
    const Series values = WithExcursion(Steady(random, 900), 700, 150, 30);
    Monitor monitor;
    News news;
    Feed(monitor, values, news, 700 + age);
    monitor.Accept(news);
    CHECK(monitor.Status().incidents.empty());
    Feed(monitor, values, news);
    const auto stories = Stories(news, 700);
    return stories.size() == 2 && stories[0].Ended(Step::kAccepted) &&
           stories[0].close->at.index == 699 + age && stories[1].opened() == 850 &&
           !stories[1].opening.incident.up;
  });
}

TEST_CASE("Accept changes nothing while no incident is open") {
  Random random(1);
  Monitor monitor;
  News news;
  Feed(monitor, Steady(random, GENERATE(0, 10, 200)), news);
  const std::string before = Saved(monitor);
  monitor.Accept(news);
  CHECK(Silent(news));
  CHECK((Saved(monitor) == before));
}

TEST_CASE("A monitor that is saved and loaded in the midst of incidents goes on identically") {
  const std::string kind = GENERATE("white noise", "random walk", "lognormal");
  const MonitorOptions options{.min_change = GENERATE(0.0, 70.0), .accept_after = 80};
  Random random(1);
  Series values = WithExcursion(KindNamed(kind).draw(random, 650), 300, 2, 90);
  values = WithExcursion(values, 350, 30, -80);
  values = WithExcursion(WithStep(WithStep(values, 450, 50), 490, 50), 520, 4, 200);
  Monitor steady(options);
  News expected;
  Feed(steady, values, expected);

  Monitor reloaded(options);
  News news;
  for (std::int64_t end = 295; end <= std::ssize(values); ++end) {
    Feed(reloaded, values, news, end);
    const std::string bytes = Saved(reloaded);
    ArchiveReader archive(bytes);
    reloaded = Monitor::Load(archive);
  }
  CAPTURE(kind, options.min_change);
  CHECK(Stories(expected).size() >= 3);
  CHECK(news.size() == expected.size());
  CHECK((Transcript(news) == Transcript(expected)));
  CHECK((Saved(reloaded) == Saved(steady)));
}

TEST_CASE("A series far too young for its budget tells an outage, but not its first blip") {
  const MonitorOptions options{.false_alarm_every = 1e7};
  const auto stories = [&](int at, int length, double value = 2) {
    Series values(at + 100, 1.0);
    std::fill_n(values.begin() + at, length, value);
    Monitor monitor(options, TimeUnit::kMicrosecond);
    News news;
    Feed(monitor, values, news);
    return Stories(news);
  };
  CHECK(stories(200, 1).empty());
  CHECK(stories(2000, 1).size() == 1);
  const std::vector<Story> outage = stories(200, 50);
  REQUIRE(outage.size() == 1);
  CHECK(outage.front().opened() <= 203);
  CHECK(stories(200, 50, 0).at(0).opened() == 200);
}

TEST_CASE("Gaussian series open between half and twice the promised incidents") {
  const std::string kind = GENERATE("white noise", "AR(0.5)", "random walk");
  // 200 and 100 incidents are promised.
  const auto [every, monitored] = GENERATE(std::pair(1e3, 4000), std::pair(1e4, 20000));
  constexpr int kSeries = 50;
  const MonitorOptions options{.false_alarm_every = every};
  Random random(1);
  double opened = 0;
  for (int i = 0; i < kSeries; ++i) {
    const Series values = KindNamed(kind).draw(random, options.warmup + monitored);
    opened += static_cast<double>(Stories(NewsOf(values, options)).size());
  }
  const double multiple = opened * every / (kSeries * monitored);
  CAPTURE(kind, every);
  CHECK(multiple >= 0.5);
  CHECK(multiple <= 2);
}

}  // namespace
}  // namespace breakwatch::testing
