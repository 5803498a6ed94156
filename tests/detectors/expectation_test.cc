// A series is expected to do what real metrics do. Each case runs over several seeds.

#include <numbers>
#include <sstream>

#include "tests/catch.h"
#include "tests/support/habitual.h"
#include "tests/support/incident_log.h"

namespace breakwatch::testing {
namespace {

using News = std::vector<MonitorNews>;

const MonitorOptions kQuiet{.false_alarm_every = 1e6};
constexpr std::int64_t kStep = 20 * kMicrosInMinute;
constexpr std::int64_t kDay = kMicrosInDay / kStep;

void Feed(Monitor& monitor, const Stamped& series, News& news, std::int64_t end = INT64_MAX) {
  for (auto t = monitor.history().end(); t < std::min(end, std::ssize(series.values)); ++t)
    monitor.Observe(series.stamps[t], series.values[t], {}, news);
}

News NewsOf(const Stamped& series, const MonitorOptions& options = kQuiet) {
  Monitor monitor(options, TimeUnit::kMicrosecond);
  News news;
  Feed(monitor, series, news);
  return news;
}

template <typename Event>
std::vector<Event> Only(const News& news, std::int64_t from) {
  std::vector<Event> events;
  for (const MonitorNews& item : news) {
    if (const auto* event = std::get_if<Event>(&item); event != nullptr && event->at.index >= from)
      events.push_back(*event);
  }
  return events;
}

std::string Saved(const Monitor& monitor) {
  std::string bytes;
  ArchiveWriter archive(bytes);
  monitor.Save(archive);
  return bytes;
}

// So many of ten seeds must be right. A trial notes what it saw, to be shown if they are not.
void CheckSeeds(const std::function<bool(Random&, std::ostream&)>& trial, int least = 9) {
  std::string failures;
  int right = 0;
  for (int seed = 0; seed < 10; ++seed) {
    Random random(seed);
    std::ostringstream seen;
    if (trial(random, seen)) {
      ++right;
    } else {
      failures += std::to_string(seed) + ":" + seen.str() + "\n";
    }
  }
  INFO(failures);
  CHECK(right >= least);
}

std::vector<BreakEvent> Breaks(const News& news, std::int64_t from, std::ostream& seen) {
  std::vector<BreakEvent> breaks = Only<BreakEvent>(news, from);
  for (const BreakEvent& found : breaks) {
    seen << ' ' << Name(found.shift.change) << ' ' << found.date.index << '@' << found.at.index
         << ' ' << found.shift.before << '>' << found.shift.after << " x"
         << found.shift.cycle.value_or(1);
  }
  return breaks;
}

std::vector<Story> Told(const News& news, std::int64_t from, std::ostream& seen) {
  std::vector<Story> stories = Stories(news, from);
  for (const Story& story : stories) seen << " opened " << story.opened();
  return stories;
}

bool IsStep(const BreakEvent& found, std::int64_t date, std::int64_t margin) {
  return found.shift.change == Change::kLevel && std::abs(found.date.index - date) <= margin;
}

bool OneStep(const News& news, std::int64_t from, std::int64_t date, std::int64_t margin,
             std::ostream& seen) {
  const std::vector<BreakEvent> breaks = Breaks(news, from, seen);
  return breaks.size() == 1 && IsStep(breaks[0], date, margin);
}

bool Near(double value, double truth, double share) { return std::abs(value / truth - 1) < share; }

double Traffic(double days) { return 700 - 400 * std::cos(2 * std::numbers::pi * days); }

// Daily traffic that is multiplied by `factor` from one observation up to another.
Stamped ScaledTraffic(Random& random, double factor, std::int64_t from, std::int64_t to) {
  Stamped series =
      Sampled(kStep, 20, [&](double days) { return Traffic(days) * (1 + 0.03 * random.Normal()); });
  for (auto t = from; t < std::min(to, std::ssize(series.values)); ++t) series.values[t] *= factor;
  return series;
}

TEST_CASE("Traffic that scales or stops is one break, with the levels of its hours") {
  const double factor = GENERATE(0.0, 0.45, 1.8);
  CAPTURE(factor);
  CheckSeeds([&](Random& random, std::ostream& seen) {
    const auto date = 12 * kDay + std::llround(kDay * random.Uniform());
    const auto breaks =
        Breaks(NewsOf(ScaledTraffic(random, factor, date, INT64_MAX)), 5 * kDay, seen);
    seen << " for " << date;
    if (breaks.size() != 1 || !IsStep(breaks[0], date, 2)) return false;
    double usual = 0;
    for (auto t = date; t <= breaks[0].at.index; ++t)
      usual += Traffic(static_cast<double>(t) / kDay);
    usual /= static_cast<double>(breaks[0].at.index + 1 - date);
    const Shift& shift = breaks[0].shift;
    return Near(shift.before, usual, 0.15) &&
           std::abs(shift.after - factor * usual) < 0.15 * usual &&
           std::abs(shift.cycle.value_or(factor) - factor) < 0.2;
  });
}

TEST_CASE("Traffic that comes back closes its incident and opens no other") {
  const double factor = GENERATE(0.0, 0.45);
  CAPTURE(factor);
  CheckSeeds([&](Random& random, std::ostream& seen) {
    const auto date = 12 * kDay + std::llround(kDay * random.Uniform());
    const std::int64_t back = date + 2 * kDay + 13;
    const News news = NewsOf(ScaledTraffic(random, factor, date, back));
    const auto stories = Told(news, 5 * kDay, seen);
    return Breaks(news, 5 * kDay, seen).size() <= 2 && stories.size() == 1 &&
           stories[0].Ended(IncidentEvent::Step::kReturned) && stories[0].close->at.index >= back &&
           stories[0].close->at.index < back + kDay / 3;
  });
}

TEST_CASE("A monitor that is saved while its cycle changes goes on exactly") {
  Random random(1);
  constexpr std::int64_t kDate = 12 * kDay + 20;
  const Stamped series = ScaledTraffic(random, GENERATE(0.0, 0.45), kDate, kDate + 2 * kDay);
  Monitor whole(kQuiet, TimeUnit::kMicrosecond);
  Monitor stored = whole;
  News news;
  for (std::int64_t end = kDate - 2; end < kDate + 3 * kDay; ++end) {
    Feed(whole, series, news, end);
    Feed(stored, series, news, end);
    const std::string bytes = Saved(stored);
    REQUIRE((bytes == Saved(whole)));
    ArchiveReader archive(bytes);
    stored = Monitor::Load(archive);
  }
}

TEST_CASE("A change of the cycle is taken back with the values that showed it") {
  const bool retract = GENERATE(false, true);
  const double factor = GENERATE(0.0, 0.45);
  CAPTURE(retract, factor);
  CheckSeeds([&](Random& random, std::ostream& seen) {
    const auto date = 12 * kDay + std::llround(kDay * random.Uniform());
    const std::int64_t end = date + kDay / 2;
    Random twin = random;
    const Stamped right = ScaledTraffic(twin, 1, 0, 0);
    Monitor monitor(kQuiet, TimeUnit::kMicrosecond);
    News news;
    Feed(monitor, ScaledTraffic(random, factor, date, end), news, end);
    news.clear();
    std::vector<Revision> revisions;
    for (auto t = date; t < end; ++t) revisions.push_back({t, right.values[t]});
    const auto withdrawn =
        retract ? monitor.Retract(end - date, news) : monitor.Revise(revisions, news);
    Feed(monitor, right, news);
    seen << " withdrawn " << withdrawn.size();
    return Breaks(news, 0, seen).empty() && withdrawn.size() == 1 &&
           monitor.Status().incidents.empty();
  });
}

TEST_CASE("A spike in a cycle is told with the value that came and the one that was expected") {
  Random random(1);
  constexpr std::int64_t kNoon = 12 * kDay + kDay / 2;
  const Stamped series = ScaledTraffic(random, 3, kNoon, kNoon + 1);
  const auto outliers = Only<OutlierEvent>(NewsOf(series), kNoon);
  REQUIRE(outliers.size() == 1);
  CHECK(outliers[0].value == series.values[kNoon]);
  CHECK(Near(outliers[0].expected, Traffic(0.5), 0.1));
}

TEST_CASE("A job at ten past each hour is expected, and a step beside it is found") {
  CheckSeeds([](Random& random, std::ostream& seen) {
    Series values = WithStep(random.Noise(2400), 2000, 6);
    for (std::size_t t = 5; t < values.size(); t += 30) values[t] += 25;
    const News news = NewsOf(Evenly(2 * kMicrosInMinute, values));
    return Told(news, 700, seen).size() == 1 && OneStep(news, 700, 2000, 2, seen);
  });
}

TEST_CASE("A monthly job is expected from either end of the month, and missed if it fails") {
  using namespace std::chrono;
  const int offset = GENERATE(0, 2);  // The first day, or the last but one.
  CAPTURE(offset);
  CheckSeeds([&](Random& random, std::ostream& seen) {
    const std::int64_t failed =
        (sys_days(2026y / March / 1) - sys_days(2024y / 1 / 1)).count() - offset;
    const News news = NewsOf(Sampled(kMicrosInDay, 850, [&](double since) {
      const year_month_day date = sys_days(2024y / 1 / 1) + days(std::llround(since) + offset);
      return 60 + 2 * random.Normal() +
             (date.day() == 1d && std::llround(since) != failed ? 90 : 0);
    }));
    const auto stories = Told(news, 300, seen);
    return stories.size() == 1 && stories[0].opened() == failed && !stories[0].opening.incident.up;
  });
}

TEST_CASE("A holiday raises nothing if it is named, from the start or by a reload") {
  constexpr std::int64_t kHoliday = 44;  // A Wednesday.
  const int named_at = GENERATE(0, 40, 50);
  CAPTURE(named_at);
  CheckSeeds([&](Random& random, std::ostream& seen) {
    const Stamped series = Sampled(kMicrosInHour, 50, [&](double days) {
      const bool works = std::fmod(days, 7) < 5 && std::floor(days) != kHoliday;
      return 300 + (works ? 1 : 0.2) * (Traffic(days) - 300) + 12 * random.Normal();
    });
    MonitorOptions named = kQuiet;
    named.holidays = {kAMonday / kMicrosInDay + kHoliday};
    Monitor monitor(kQuiet, TimeUnit::kMicrosecond);
    News news;
    Feed(monitor, series, news, std::int64_t{24} * named_at);
    monitor.Retune(std::make_shared<MonitorOptions>(named));
    Feed(monitor, series, news);
    return Told(news, std::int64_t{24} * 35, seen).empty() == (named_at < kHoliday);
  });
}

TEST_CASE("A gauge or a counter that is held between refreshes has one break when it steps") {
  const bool counter = GENERATE(false, true);
  const int hold = GENERATE(3, 6);
  CAPTURE(counter, hold);
  CheckSeeds([&](Random& random, std::ostream& seen) {
    Series values = WithStep(WithStep(random.Noise(1800), 0, 40), 1500, -12);
    if (counter) values = Cumulated(values);
    for (std::size_t t = 0; t < values.size(); ++t) values[t] = values[t - t % hold];
    MonitorOptions options = kQuiet;
    if (counter) options.transform = Transform::kRate;
    return OneStep(NewsOf(Evenly(kMicrosInMinute / 6, values), options), 200, 1500, hold, seen);
  });
}

TEST_CASE("A counter's wrong scrape costs at most one incident, and no break") {
  const double factor = GENERATE(0.0, 0.9, 3);
  CAPTURE(factor);
  CheckSeeds([&](Random& random, std::ostream& seen) {
    Series values = Cumulated(WithStep(random.Noise(900), 0, 15));
    values[600] *= factor;
    const News news = NewsOf(Evenly(kMicrosInMinute, values),
                             {.false_alarm_every = 1e6, .transform = Transform::kRate});
    return Told(news, 0, seen).size() <= 1 && Breaks(news, 0, seen).empty();
  });
}

TEST_CASE("Two modes, or zeros when idle, hide no step, and values are told as they came") {
  const double other = GENERATE(0, 130);
  CAPTURE(other);
  CheckSeeds([&](Random& random, std::ostream& seen) {
    Series values = WithStep(WithStep(random.Noise(1000), 0, 40), 800, 7);
    for (double& value : values) {
      if (random.Uniform() < 0.25) value = other > 0 ? value + other : 0;
    }
    const News news = NewsOf(Evenly(kMicrosInMinute, values));
    for (const Story& story : Told(news, 200, seen)) {
      const Incident& incident = story.opening.incident;
      if (incident.what == Change::kLevel && values[story.opened()] > 0)
        CHECK(incident.value == values[story.opened()]);
    }
    return OneStep(news, 200, 800, 4, seen);
  });
}

TEST_CASE("A step in a rate over a sliding window is a step, dated at its start") {
  const int window = GENERATE(6, 15);
  CAPTURE(window);
  CheckSeeds([&](Random& random, std::ostream& seen) {
    const Series raw = WithStep(WithStep(random.Noise(1500), 0, 30), 1200 + window - 1, 6);
    Series values;
    for (std::size_t t = 0; t + window <= raw.size(); ++t)
      values.push_back(Mean(Values(raw).subspan(t, window)));
    return OneStep(NewsOf(Evenly(kMicrosInMinute, values)), 400, 1200, 3, seen);
  });
}

TEST_CASE("A forecast is given the noise of its own hour") {
  Random random(1);
  Monitor monitor(kQuiet, TimeUnit::kMicrosecond);
  News news;
  const auto value = [&](double days) {
    return Traffic(days) + (Traffic(days) > 700 ? 40 : 8) * random.Normal();
  };
  Feed(monitor, Sampled(kMicrosInHour, 30, value), news);
  const auto horizons = monitor.Present().value().outlook.horizons;
  REQUIRE(horizons.at(3).steps == 12);
  CHECK(horizons[3].spread > 2 * horizons[0].spread);
}

TEST_CASE("A faint step is told, though it is dated more than a warm-up back") {
  int late = 0;
  CheckSeeds(
      [&](Random& random, std::ostream& seen) {
        const auto breaks =
            Breaks(testing::NewsOf(WithStep(random.Noise(1600), 1000, 0.7), kQuiet), 0, seen);
        if (breaks.empty()) return false;
        late += breaks[0].at.index - breaks[0].date.index > kQuiet.warmup ? 1 : 0;
        return breaks[0].at.index > 1000;
      },
      8);
  CHECK(late >= 5);
}

}  // namespace
}  // namespace breakwatch::testing
