// What users of other detectors have reported, each through the product's engine.

#include "detectors/regression/terms.h"
#include "tests/catch.h"
#include "tests/support/engine_run.h"

namespace breakwatch::testing {
namespace {

// So rare that a false alarm cannot be what a test sees.
Settings Quiet(std::vector<std::string> overrides = {}) {
  overrides.insert(overrides.begin(), "false_alarm_every=1e6");
  return With(overrides);
}

// All but the `ready` event and incidents, which incident_test.cc is about.
Events Alerts(const Series& series, const Settings& settings = Quiet()) {
  Events events = RunSeries(series, settings);
  REQUIRE(events.at(0).kind() == v1::KIND_READY);
  events.erase(events.begin());
  std::erase_if(events, [](const v1::Event& event) { return event.kind() == v1::KIND_INCIDENT; });
  return events;
}

std::string Messages(const Events& events) {
  std::string messages;
  for (const v1::Event& event : events) messages += event.message() + "\n";
  return messages;
}

v1::Event Only(v1::Kind kind, const Events& events) {
  INFO(Messages(events));
  REQUIRE(events.size() == 1);
  REQUIRE(events[0].kind() == kind);
  return events[0];
}

v1::Event OnlyBreak(const Events& events, v1::Change change, double date, double tolerance) {
  v1::Event event = Only(v1::KIND_BREAK, events);
  INFO(event.message());
  CHECK(event.change() == change);
  CHECK_THAT(static_cast<double>(event.break_index()), Near(date, tolerance));
  return event;
}

Series Noise(std::size_t length) {
  Random random(GENERATE(range(1, 11)));
  return WhiteNoise(random, length);
}

// Of ten series of noise, how many give the right result.
template <typename Trial>
int RightOfTen(std::size_t length, Trial trial) {
  int right = 0;
  for (int seed = 1; seed <= 10; ++seed) {
    Random random(seed);
    right += trial(WhiteNoise(random, length)) ? 1 : 0;
  }
  return right;
}

bool IsBreak(const v1::Event& event, v1::Change change, double date, double tolerance) {
  return event.kind() == v1::KIND_BREAK && event.change() == change &&
         std::abs(static_cast<double>(event.break_index()) - date) <= tolerance;
}

bool IsOnlyBreak(const Events& events, v1::Change change, double date, double tolerance) {
  return events.size() == 1 && IsBreak(events[0], change, date, tolerance);
}

Events Openings(Events events) {
  std::erase_if(events, [](const v1::Event& event) {
    return event.incident().state() != v1::Incident::STATE_OPENED;
  });
  return events;
}

TEST_CASE("A constant and an exact line give nothing") {
  const double level = GENERATE(0.0, 0.1, -7e11);
  const double slope = GENERATE(0.0, 0.1, -1.0 / 3, 1e6);
  const std::string model = slope == 0 ? "level" : "trend";
  const Series line = WithTrend(Series(20000, level), slope);
  CHECK(RunSeries(line, With({"false_alarm_every=100"})).size() == 1);
  CHECK(RunSeries(line, With({"false_alarm_every=100", "model=" + model})).size() == 1);
}

TEST_CASE("A constant that steps gives one break") {
  const double size = GENERATE(1e-6, -1.0, 1e9);
  const Events alerts =
      Alerts(WithStep(Series(2000, 5), 200, size), With({"false_alarm_every=100"}));
  const v1::Event event = OnlyBreak(alerts, v1::CHANGE_LEVEL, 200, 0);
  CHECK(event.index() == 202);
  CHECK(event.before() == 5);
  CHECK_THAT(event.after(), Near(5 + size, 1e-6 * std::abs(size)));
}

TEST_CASE("An exact line that steps or bends gives one break") {
  const Series line = Scaled(Ramp(0, 1000), 0.1);
  OnlyBreak(Alerts(WithStep(line, 200, 3)), v1::CHANGE_LEVEL, 200, 0);
  const v1::Event bend = OnlyBreak(Alerts(WithTrend(line, 0.2, 200)), v1::CHANGE_SLOPE, 200, 0);
  CHECK_THAT(bend.before(), Near(0.1, 1e-9));
  CHECK_THAT(bend.after(), Near(0.3, 1e-9));
}

TEST_CASE("One huge value gives one outlier, and a later shift is still found") {
  const double noise = GENERATE(0, 1);
  const double size = GENERATE(-30.0, 1e15);
  Series series = WithStep(Scaled(Noise(500), noise), 300, 3);
  series[150] = size;
  const Events alerts = Alerts(series);
  REQUIRE_FALSE(alerts.empty());
  CHECK(alerts[0].kind() == v1::KIND_OUTLIER);
  CHECK(alerts[0].index() == 150);
  CHECK(alerts[0].value() == size);
  CHECK_THAT(alerts[0].expected(), Near(0, 1));
  const v1::Event shift = OnlyBreak({alerts.begin() + 1, alerts.end()}, v1::CHANGE_LEVEL, 300, 2);
  CHECK(shift.index() < 332);
}

TEST_CASE("A huge value or a step during the warm-up does not spoil the fit") {
  Series series = WithStep(Noise(400), 200, 3);
  const int position = GENERATE(0, 10, 29);
  series[position] = 1e9;
  OnlyBreak(Alerts(series), v1::CHANGE_LEVEL, 200, 2);
  series[position] = 0;
  OnlyBreak(Alerts(WithStep(series, 15, 1000)), v1::CHANGE_LEVEL, 200, 2);
}

TEST_CASE("In a random walk a spike is an outlier and a jump that stays is a break") {
  CHECK(RightOfTen(600, [](const Series& noise) {
          const Events alerts = Alerts(WithStep(Cumulated(noise), 400, 15));
          return IsOnlyBreak(alerts, v1::CHANGE_LEVEL, 400, 0) &&
                 std::abs(alerts[0].after() - alerts[0].before() - 15) < 4;
        }) >= 9);
  CHECK(RightOfTen(600, [](const Series& noise) {
          Series walk = Cumulated(noise);
          walk[400] += 15;
          const Events alerts = Alerts(walk);
          return alerts.size() == 1 && alerts[0].kind() == v1::KIND_OUTLIER &&
                 alerts[0].index() == 400;
        }) >= 9);
}

TEST_CASE("A huge shock that fades as the series' shocks do is an outlier") {
  CHECK(RightOfTen(900, [](Series shocks) {
          shocks[400] = 20;
          const Events alerts = Alerts(WithStep(Autoregression(shocks, {0.6}), 700, 5));
          return alerts.size() == 2 && alerts[0].kind() == v1::KIND_OUTLIER &&
                 IsBreak(alerts[1], v1::CHANGE_LEVEL, 700, 6);
        }) >= 8);
}

TEST_CASE("Multiplying by 1e12 or 1e-12, or adding 1e9, changes no event") {
  Random random(1);
  const Settings settings = With({"false_alarm_every=300"});
  const auto skeleton = [&](const Series& series) {
    std::vector<std::array<std::uint64_t, 5>> bones;
    for (const v1::Event& e : RunSeries(series, settings)) {
      bones.push_back({static_cast<std::uint64_t>(e.kind()), e.index(), e.break_index(),
                       e.interval().from_index(), static_cast<std::uint64_t>(e.change())});
    }
    return bones;
  };
  for (const StableKind& kind : StableKinds()) {
    CAPTURE(kind.name);
    const Series series = WithStep(kind.draw(random, 900), 400, 4);
    const auto expected = skeleton(series);
    CHECK(skeleton(Scaled(series, 1e12)) == expected);
    CHECK(skeleton(Scaled(series, 1e-12)) == expected);
    CHECK(skeleton(WithStep(series, 0, 1e9)) == expected);
  }
}

TEST_CASE("One shift, up or down, gives one alert that says what changed") {
  const double size = GENERATE(-2.5, 2.5, -50);
  const v1::Event event =
      OnlyBreak(Alerts(WithStep(Noise(1500), 300, size)), v1::CHANGE_LEVEL, 300, 3);
  CHECK(event.direction() == (size > 0 ? v1::DIRECTION_UP : v1::DIRECTION_DOWN));
  CHECK_THAT(event.before(), Near(0, 0.3));
  CHECK_THAT(event.after(), Near(size, 2));
  CHECK(event.interval().from_index() <= event.break_index());
  CHECK(event.break_index() <= event.interval().to_index());
  CHECK(std::any_of(event.detectors().begin(), event.detectors().end(),
                    [](const v1::DetectorReading& reading) { return reading.alarmed(); }));
}

TEST_CASE("A change of variance is told from a change of level") {
  const auto [factor, tolerance] = GENERATE(table<double, double>({{0.3, 10}, {0, 2}, {2.5, 25}}));
  CAPTURE(factor);
  CHECK(RightOfTen(900, [factor = factor, tolerance = tolerance](const Series& noise) {
          const Events breaks = OfKind(Alerts(Scaled(noise, factor, 400)), v1::KIND_BREAK);
          return IsOnlyBreak(breaks, v1::CHANGE_VARIANCE, 400, tolerance) &&
                 std::abs(breaks[0].before() - 1) < 0.15 &&
                 (factor > 1 || std::abs(breaks[0].after() - factor) < 0.15);
        }) >= 9);
}

TEST_CASE("Under skewed or heavy-tailed noise a change is named and dated rightly") {
  constexpr int kSeries = 60;
  constexpr int kDate = 1500;  // In a young series such a change would pass for a first burst.
  const StableKind& kind = KindNamed(GENERATE("lognormal", "t(3)"));
  const v1::Change truth = GENERATE(v1::CHANGE_LEVEL, v1::CHANGE_VARIANCE);
  Random random(1);
  int found = 0;
  int named = 0;
  int covered = 0;
  for (int series = 0; series < kSeries; ++series) {
    Series values = WithStep(kind.draw(random, kDate + 200), 0, kind.name == "lognormal" ? -1 : 0);
    values = truth == v1::CHANGE_LEVEL ? WithStep(values, kDate, 1.5) : Scaled(values, 0.3, kDate);
    const Events breaks = OfKind(RunSeries(values, With({})), v1::KIND_BREAK);
    const auto first = std::ranges::lower_bound(breaks, kDate, {}, &v1::Event::index);
    if (first == breaks.end()) continue;
    ++found;
    named += first->change() == truth ? 1 : 0;
    covered +=
        first->interval().from_index() <= kDate && kDate <= first->interval().to_index() ? 1 : 0;
  }
  CAPTURE(kind.name, truth);
  // Skewed noise never bears out its model, so only the channels can find so small a change.
  CHECK(found >= (kind.name == "lognormal" ? 0.4 : 0.65) * kSeries);
  CHECK(named >= 0.8 * found);
  CHECK(covered >= 0.7 * found);
}

TEST_CASE("A smooth trend is not cut into steps") {
  const double slope = GENERATE(0.01, -0.1, 5);
  CHECK(Messages(Alerts(WithTrend(Noise(3000), slope))).empty());
}

TEST_CASE("A level that starts to climb is not cut into steps, and is then known as a slope") {
  constexpr int kSeries = 20;
  Random random(1);
  std::size_t breaks = 0;
  for (int series = 0; series < kSeries; ++series) {
    const Events events =
        RunSeries(WithTrend(WhiteNoise(random, 900), 0.3, 500), Quiet(), Classify::kYes);
    breaks += OfKind(events, v1::KIND_BREAK).size();
    CHECK(Openings(events).at(0).index() < 520);
    CHECK_THAT(OfKind(events, v1::KIND_CLASSIFICATION).back().segments().rbegin()->slope(),
               Near(0.3, 0.1));
  }
  CHECK(breaks <= kSeries * 5 / 4);
}

TEST_CASE("A moderate shift within a long warm-up does not dull the monitor") {
  const Series series = WithStep(WithStep(Noise(300), 50, 3), 150, -2.5);
  OnlyBreak(Alerts(series, Quiet({"warmup=100"})), v1::CHANGE_LEVEL, 150, 3);
}

TEST_CASE("A curve without noise is not cut into steps") {
  const auto curve = GENERATE(
      +[](double t) { return t * t; }, +[](double t) { return std::exp(t / 200); },
      +[](double t) { return std::sqrt(t + 50); });
  Series series = Ramp(0, 1500);
  std::transform(series.begin(), series.end(), series.begin(), curve);
  // Only the exponential outgrows its model, and that is told as a slope.
  const Events alerts = Alerts(series, With({}));
  INFO(Messages(alerts));
  CHECK(alerts.size() <= (series[0] == 1 ? 5 : 0));
  CHECK(std::ranges::count(alerts, v1::CHANGE_LEVEL, &v1::Event::change) <= 1);
}

TEST_CASE("A noisy trend that keeps curving is seldom announced, unless it steps") {
  constexpr int kSeries = 10;
  const auto curve = GENERATE(
      +[](double t) { return 1e-3 * t * t; }, +[](double t) { return -100 * std::exp(t / 300); });
  Random random(1);
  std::size_t earlier = 0;
  int found = 0;
  for (int series = 0; series < kSeries; ++series) {
    const Series smooth = WithCurve(WhiteNoise(random, 940), curve);
    // A steep curve is followed in differences, where only a large step stands out.
    const Series values = WithStep(smooth, 900, 15);
    const Events opened = Openings(RunSeries(values, With({})));
    const auto first = std::ranges::lower_bound(opened, 900, {}, &v1::Event::index);
    earlier += first - opened.begin();
    found += first != opened.end() && first->index() < 902 ? 1 : 0;
  }
  CHECK(earlier <= 5 * std::size_t{kSeries});  // Each series goes through 13 regimes or more.
  CHECK(found >= kSeries - 1);
}

TEST_CASE("A curve cannot creep past min_change") {
  constexpr int kSeries = 30;
  Random random(1);
  int right = 0;
  for (int i = 0; i < kSeries; ++i) {
    const Series series = WithCurve(WhiteNoise(random, 1400),
                                    [](double t) { return 1e-3 * Square(std::max(0.0, t - 300)); });
    // A slope counts by what it adds up to.
    right += Openings(RunSeries(series, With({"min_change=100"}))).empty() ? 0 : 1;
  }
  CHECK(right >= 0.85 * kSeries);
}

TEST_CASE("Sharp bends the same way are not taken for a curve") {
  CHECK(RightOfTen(1000, [](Series series) {
          for (std::size_t bend = 150; bend < 1000; bend += 150)
            series = WithTrend(series, 0.5, bend);
          double bend = 0;
          for (const v1::Event& event : OfKind(Alerts(series), v1::KIND_BREAK)) {
            if (std::abs(static_cast<double>(event.break_index()) - (bend += 150)) > 8)
              return false;
          }
          return bend == 900;
        }) >= 7);
}

TEST_CASE("A shift and its reversal 25 observations later give two breaks") {
  const double size = GENERATE(3, 20);
  CHECK(RightOfTen(800, [&](const Series& noise) {
          const Events alerts = Alerts(WithStep(WithStep(noise, 300, size), 325, -size));
          return alerts.size() == 2 && IsBreak(alerts[0], v1::CHANGE_LEVEL, 300, 2) &&
                 IsBreak(alerts[1], v1::CHANGE_LEVEL, 325, 2) &&
                 !alerts[0].has_returned_to_index() && alerts[1].has_returned_to_index() &&
                 alerts[1].returned_to_index() == 0;
        }) >= (size > 3 ? 10 : 7));
}

TEST_CASE("A seasonal series gives nothing until it really shifts") {
  const auto [period, setting] = GENERATE(table<int, const char*>(
      {{4, "auto"}, {7, "auto"}, {12, "auto"}, {12, "12"}, {168, "168"}, {1440, "1440"}}));
  const std::size_t date = std::max(400, 4 * period);
  const Series series = WithStep(
      WithSeason(Noise(date + 200 + 2 * static_cast<std::size_t>(period)), period, 5), date, 3);
  CAPTURE(period, setting);
  const v1::Event event =
      Only(v1::KIND_BREAK, Alerts(series, Quiet({std::string("season=") + setting})));
  CHECK_THAT(static_cast<double>(event.break_index()), Near(static_cast<double>(date), 4));
}

TEST_CASE("A season that appears or grows is relearnt within a few cycles") {
  const double before = GENERATE(0, 5);
  const Series season = WithSeason(Series(700), 12, 1);
  Series series = Noise(700);
  for (std::size_t t = 0; t < series.size(); ++t)
    series[t] += (t < 200 ? before : before + 8) * season[t];
  const Events breaks = OfKind(Alerts(series), v1::KIND_BREAK);
  INFO(Messages(breaks));
  CHECK(breaks.size() <= 8);
  CHECK((breaks.empty() || breaks.back().index() < 200 + 8 * 12));
}

TEST_CASE("Missing values neither raise an alert nor hide a break") {
  const Series noise = Noise(900);
  const bool walk = GENERATE(false, true);
  Series series =
      WithStep(WithSeason(WithTrend(walk ? Cumulated(noise) : noise, 2), 12, 5), 700, 25);
  for (std::size_t t = 40; t < series.size(); t += 7) series[t] = NAN;
  std::fill(series.begin() + 400, series.begin() + 455, NAN);
  CHECK(Only(v1::KIND_BREAK, Alerts(series)).break_time() == "700");
}

TEST_CASE("Under the log transform growth is in percent") {
  Series series = Scaled(Cumulated(WithStep(WithStep(Noise(600), 0, 4), 300, -3)), 0.005);
  for (double& value : series) value = 1000 * std::exp(value);
  const v1::Event event =
      OnlyBreak(Alerts(series, Quiet({"transform=log"})), v1::CHANGE_SLOPE, 300, 3);
  CHECK(event.unit() == "percent_per_observation");
  CHECK_THAT(event.before(), Near(2.02, 0.15));
  CHECK_THAT(event.after(), Near(0.5, 0.7));
}

TEST_CASE("A counter's resets are no breaks, but a change in its rate is") {
  const std::string transform = GENERATE("difference", "rate");
  Series counter = Cumulated(WithStep(WithStep(Noise(900), 0, 20), 600, 4));
  for (const std::size_t reset : {10, 200, 450})
    counter = WithStep(counter, reset, 3 - counter[reset]);
  const v1::Event event =
      OnlyBreak(Alerts(counter, Quiet({"transform=" + transform})), v1::CHANGE_LEVEL, 600, 2);
  CHECK_THAT(event.before(), Near(20, 0.3));
}

TEST_CASE("Breaks below min_change are dropped") {
  const Series noise = Noise(1300);
  const Settings settings = Quiet({"min_change=5"});
  CHECK(Messages(Alerts(WithStep(noise, 300, 2), settings)).empty());
  OnlyBreak(Alerts(WithStep(noise, 300, 6), settings), v1::CHANGE_LEVEL, 300, 1);
}

TEST_CASE("Breaks below min_change add up") {
  CHECK(RightOfTen(1300, [](const Series& noise) {
          const Series creep = WithStep(WithStep(WithStep(noise, 300, 2), 600, 2), 900, 2.5);
          const Events alerts = Alerts(creep, Quiet({"min_change=5"}));
          return IsOnlyBreak(alerts, v1::CHANGE_LEVEL, 900, 4) && std::abs(alerts[0].before()) < 1;
        }) >= 7);
}

TEST_CASE("A mute period raises nothing, and the series is still learnt") {
  Series series = WithStep(WithStep(Noise(900), 300, 10), 600, 3);
  series[320] = 100;
  const Events events = RunSeries(series, Quiet({"mute=290..330"}), Classify::kYes);
  CHECK_THAT(OnlyBreak(OfKind(events, v1::KIND_BREAK), v1::CHANGE_LEVEL, 600, 2).before(),
             Near(10, 0.3));
  CHECK(events.at(1).index() >= 600);
}

TEST_CASE("The classical monitors can be chosen, and find one break after another") {
  const std::string detector = GENERATE("ols_cusum", "ols_mosum");
  const Settings settings = With({"detectors=" + detector, "warmup=100", "ols_cusum.level=0.001",
                                  "ols_mosum.level=0.01", "model=level", "lags=0"});
  const Events alerts = Alerts(WithStep(WithStep(Noise(700), 200, 2.5), 450, -2.5), settings);
  REQUIRE(alerts.size() >= 2);
  CHECK(OnlyBreak({alerts[0]}, v1::CHANGE_LEVEL, 200, 4).detectors(0).name() == detector);
  OnlyBreak({alerts.begin() + 1, alerts.end()}, v1::CHANGE_LEVEL, 450, 4);
}

TEST_CASE("Stable series keep roughly the promised false-alarm rate") {
  // A guard against gross error; the accuracy benchmark measures it closely.
  const Settings settings = With({"false_alarm_every=1000", "warmup=100"});
  Random random(1);
  for (const StableKind& kind : StableKinds()) {
    std::size_t breaks = 0;
    std::size_t incidents = 0;
    for (int series = 0; series < 15; ++series) {
      const Events events = RunSeries(kind.draw(random, 2100), settings);
      breaks += OfKind(events, v1::KIND_BREAK).size();
      incidents += Openings(events).size();
    }
    CAPTURE(kind.name);
    CHECK(incidents >= 10);
    CHECK(incidents <= 150);  // Five times the promise, which spiky kinds come near.
    CHECK(static_cast<double>(breaks) <= 30 * kind.most_false_alarms + 25);
  }
}

}  // namespace
}  // namespace breakwatch::testing
