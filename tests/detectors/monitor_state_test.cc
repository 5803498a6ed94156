#include "base/stamp.h"
#include "detectors/monitor/monitor.h"
#include "tests/catch.h"
#include "tests/support/habitual.h"
#include "tests/support/synthetic.h"

namespace breakwatch::testing {
namespace {

using MonitorEvents = std::vector<MonitorEvent>;

std::string Saved(const Monitor& monitor) {
  std::string bytes;
  ArchiveWriter archive(bytes);
  monitor.Save(archive);
  return bytes;
}

Monitor Loaded(std::string_view bytes) {
  ArchiveReader archive(bytes);
  return Monitor::Load(archive);
}

Monitor After(const Series& values) {
  Monitor monitor({.false_alarm_every = 1e6});
  MonitorEvents events;
  for (std::size_t t = 0; t < values.size(); ++t) {
    monitor.Observe(static_cast<std::int64_t>(t), values[t], events);
  }
  return monitor;
}

// The revisions that turn the monitor's history into `values`.
std::vector<Revision> RevisionsTo(const Monitor& monitor, const Series& values) {
  std::vector<Revision> revisions;
  for (std::int64_t t = monitor.history().first(); t < monitor.history().end(); ++t) {
    if (monitor.history()[t].value != values[t]) revisions.push_back({t, values[t]});
  }
  return revisions;
}

TEST_CASE("A monitor that is saved and loaded at every step stays the same to the last bit") {
  MonitorOptions options{.false_alarm_every = 300, .history = 100};
  options.regressors = GENERATE(0, 1);
  if (options.regressors > 0) options.detectors.enabled.push_back(Detector::kOlsMosum);
  Random random(1);
  for (const StableKind& kind : StableKinds()) {
    Series values = WithStep(WithStep(kind.draw(random, 260), 90, 3), 180, -40);
    values[140] += 100;
    Monitor steady(options);
    Monitor reloaded(options);
    MonitorEvents expected;
    MonitorEvents events;
    for (std::int64_t t = 0; t < std::ssize(values); ++t) {
      if (std::isnan(values[t])) continue;
      const Series regressors = random.Noise(options.regressors);
      steady.Observe(t, values[t], regressors, expected);
      reloaded.Observe(t, values[t], regressors, events);
      reloaded = Loaded(Saved(reloaded));
    }
    INFO(kind.name);
    CHECK(events.size() == expected.size());
    CHECK(reloaded.Status().level == steady.Status().level);
    CHECK(Saved(reloaded) == Saved(steady));
  }
}

TEST_CASE("So does one of a restless series, through revisions too") {
  const bool restless = GENERATE(false, true);
  const TimeUnit unit = GENERATE(TimeUnit::kCount, TimeUnit::kMicrosecond);
  Random random(GENERATE(1, 2));
  const Series values = restless ? Bursts(random, 2500) : WithStep(random.Noise(2500), 2300, 8);
  Monitor steady(MonitorOptions(), unit);
  Monitor reloaded(MonitorOptions(), unit);
  MonitorEvents events;
  for (std::int64_t t = 0; t < std::ssize(values); ++t) {
    for (Monitor* monitor : {&steady, &reloaded}) {
      monitor->Observe(unit == TimeUnit::kCount ? t : t * kMicrosInMinute, values[t], events);
      if (t % 700 == 699) monitor->Revise({{t - t % 97, values[t] + 1}}, events);
    }
    reloaded = Loaded(Saved(reloaded));
  }
  CHECK(Saved(reloaded) == Saved(steady));
  CHECK((restless ? steady.Status().restless : !steady.standing().empty()));
}

TEST_CASE("A saved monitor that is cut short is refused") {
  Random random(2);
  const std::string bytes = Saved(After(WithStep(WhiteNoise(random, 60), 50, 9)));
  for (std::size_t length = 0; length < bytes.size(); length += 7) {
    CHECK_THROWS_AS(Loaded(std::string_view(bytes).substr(0, length)), ArchiveError);
  }
}

TEST_CASE("While the history is whole, a revision gives the state of the revised series") {
  Random random(3);
  const Series right = WhiteNoise(random, 200);
  Monitor monitor = After(WithStep(right, 150, 6));
  MonitorEvents events;
  CHECK(monitor.Revise(RevisionsTo(monitor, right), events).size() == 1);
  CHECK(Saved(monitor) == Saved(After(right)));
  CHECK_THROWS_AS(monitor.Revise({{200, 1}}, events), std::invalid_argument);
  CHECK_THROWS_AS(monitor.Revise({{5, HUGE_VAL}}, events), std::invalid_argument);
}

TEST_CASE("A revision withdraws, keeps or raises a break as the revised data say") {
  const std::size_t length = GENERATE(300, 2000);
  const std::size_t back = GENERATE(12, 150);
  const double size = GENERATE(4, 30);
  const auto date = static_cast<std::int64_t>(length - back);
  Random random(GENERATE(range(0, 4)));
  const Series calm = WhiteNoise(random, length);
  const Series shifted = WithStep(calm, date, size);
  MonitorEvents events;

  Monitor monitor = After(shifted);
  REQUIRE(monitor.Status().breaks == 1);
  Series rebased = Scaled(shifted, 1.7);
  for (double& value : rebased) value += 0.05 * random.Normal();
  CHECK(monitor.Revise(RevisionsTo(monitor, rebased), events).empty());
  CHECK(events.empty());
  CHECK(monitor.Status().breaks == 1);

  const std::vector<Announcement> withdrawn = monitor.Revise(RevisionsTo(monitor, calm), events);
  REQUIRE(withdrawn.size() == 1);
  CHECK(std::abs(withdrawn.front().date.index - date) <= 2);
  CHECK(events.empty());
  CHECK(monitor.Status().breaks == 0);
  CHECK_THAT(monitor.Status().level, Near(0, 0.4));

  CHECK(monitor.Revise(RevisionsTo(monitor, shifted), events).empty());
  REQUIRE(events.size() >= 2);
  CHECK(std::abs(std::get<BreakEvent>(events[0]).date.index - date) <= 2);
  CHECK(std::holds_alternative<ClassificationRequest>(events[1]));
}

TEST_CASE("A series whose last values are revised at every release keeps its false-alarm rate") {
  constexpr std::int64_t kLength = 4000;
  Random random(5);
  Monitor monitor({.false_alarm_every = 500, .history = 100, .season = 0});
  const Series values = WhiteNoise(random, kLength);
  MonitorEvents events;
  for (std::int64_t t = 0; t < kLength; ++t) {
    if (t > 0) monitor.Revise({{t - 1, values[t - 1]}}, events);
    monitor.Observe(t, 0.95 * values[t] + 0.3 * random.Normal(), events);
  }
  const auto breaks = std::count_if(events.begin(), events.end(), [](const MonitorEvent& event) {
    return std::holds_alternative<BreakEvent>(event);
  });
  CHECK(breaks <= 2 * kLength / 500);
}

TEST_CASE("A revision does not count a break under min_change twice") {
  Random random(GENERATE(1, 2, 3));
  const Series values = WithStep(WithStep(WhiteNoise(random, 1100), 800, 12), 1000, 12);
  Monitor monitor({.false_alarm_every = 1e6, .min_change = 30});
  MonitorEvents events;
  for (std::int64_t t = 0; t < std::ssize(values); ++t) {
    monitor.Observe(t, values[t], events);
    if (t == 900) monitor.Revise({{780, values[780] + 0.1}}, events);
  }
  CHECK(monitor.Status().breaks == 0);
}

TEST_CASE("The status of a young regime has the drift of all its observations") {
  Random random(GENERATE(range(1, 6)));
  const Series values = Cumulated(WithStep(random.Noise(340), 300, 4));
  Monitor monitor({.false_alarm_every = 1000});
  std::vector<MonitorEvent> events;
  for (std::int64_t t = 0; t < std::ssize(values); ++t) {
    monitor.Observe(t, values[t], events);
    if (t < 315) continue;
    const MonitorStatus status = monitor.Status();
    const std::int64_t start = status.regime_start.index;
    REQUIRE(start > 290);
    CHECK_THAT(status.slope,
               Near((values[t] - values[start]) / static_cast<double>(t - start), 1e-9));
  }
}

}  // namespace
}  // namespace breakwatch::testing
