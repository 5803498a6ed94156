// What depends on a series' stamps or on other series: regressors, calendars, durations, silence.

#include "daemon/engine/engine.h"
#include "tests/catch.h"
#include "tests/support/checked_engine.h"
#include "tests/support/engine_run.h"

namespace breakwatch::testing {
namespace {

constexpr std::int64_t kMinute = 60'000'000;
constexpr std::int64_t kDay = 1440 * kMinute;

struct Run {
  explicit Run(const std::vector<std::string>& overrides) : engine(With(overrides)) {}

  void Send(const std::string& series, const Stamp& stamp, double value) {
    engine.Ingest({series, value, stamp}, outputs);
  }
  void Send(const std::string& series, const Series& values, std::size_t from, std::size_t to) {
    for (std::size_t t = from; t < to; ++t) {
      Send(series, {Calendar::kCounter, static_cast<std::int64_t>(t)}, values[t]);
    }
  }
  Events Of(v1::Kind kind, const std::string& series = "y") const {
    Events events;
    for (const Output& output : outputs) {
      const auto* event = std::get_if<v1::Event>(&output.content);
      if (event != nullptr && event->kind() == kind && event->series() == series)
        events.push_back(*event);
    }
    return events;
  }

  CheckedEngine engine;
  std::vector<Output> outputs;
};

const std::vector<std::string> kRegression{"false_alarm_every=1e6", "regressors=[x]"};

Series Related(const Series& x, Series errors, std::size_t from, double new_coefficient) {
  for (std::size_t t = 0; t < x.size(); ++t) errors[t] += (t < from ? 2 : new_coefficient) * x[t];
  return errors;
}

TEST_CASE("A relation's breakdown is one relation break, whatever the order of arrival") {
  Random random(GENERATE(range(1, 11)));
  constexpr std::size_t kLength = 2000;
  const bool cointegrated = GENERATE(false, true);
  const Series x = cointegrated ? WithStep(random.Walk(kLength), 0, 200)
                                : Scaled(WhiteNoise(random, kLength), 4);
  const Series y =
      Related(x, Autoregression(WhiteNoise(random, kLength), {0.4}), 1500, cointegrated ? 2.05 : 1);

  std::set<std::string> messages;
  for (const auto& [first, stride] : {std::pair{"x", 1}, {"y", 1}, {"x", 2000}, {"y", 2000}}) {
    Run run(kRegression);
    for (std::size_t t = 0; t < kLength; t += stride) {
      if (first[0] == 'x') run.Send("x", x, t, t + stride);
      run.Send("y", y, t, t + stride);
      if (first[0] == 'y') run.Send("x", x, t, t + stride);
    }
    const Events breaks = run.Of(v1::KIND_BREAK);
    CAPTURE(cointegrated, breaks.empty() ? "" : breaks.front().message() + breaks.back().message());
    REQUIRE(breaks.size() == 1);
    CHECK(breaks[0].change() == v1::CHANGE_RELATION);
    CHECK_THAT(static_cast<double>(breaks[0].break_index()), Near(1500, 6));
    CHECK_THAT(breaks[0].coefficients(0).before(), Near(2, 0.1));
    CHECK(run.engine.counters().accepted == 2 * kLength);
    messages.insert(breaks[0].SerializeAsString());
  }
  CHECK(messages.size() == 1);
}

TEST_CASE("After a break the relation is tested again") {
  Random random(GENERATE(1, 2, 3));
  const bool holds = GENERATE(true, false);
  const Series x = random.Walk(700);
  // From 400 on the errors either jump, or start to wander.
  Series errors = WithStep(WhiteNoise(random, 700), 400, 30);
  for (std::size_t t = 401; t < errors.size() && !holds; ++t) errors[t] += errors[t - 1] - 30;
  Run run({"false_alarm_every=1e9", "regressors=[x]", "warmup=100", "classification.level=1%"});
  run.Send("x", x, 0, 700);
  run.Send("y", Related(x, errors, 700, 2), 0, 700);
  v1::Event last;
  for (const Output& output : run.outputs) {
    const auto* job = output.is_event() ? nullptr : std::get<Output::Job>(output.content).get();
    if (job != nullptr && job->label.name == "y") last = RunClassification(*job, std::nullopt);
  }
  REQUIRE(last.has_cointegrated());
  CHECK(last.cointegrated() == holds);
  CHECK(last.shocks() == (holds ? "fade" : "stay"));
  CHECK(last.tests(0).test() == "engle-granger");
}

TEST_CASE("A relation that has dissolved is seldom called stable again") {
  std::array<int, 2> verdicts{};
  for (int seed = 0; seed < 20; ++seed) {
    Random random(seed);
    const Series x = random.Walk(400);
    Series errors = WhiteNoise(random, 400);
    const Series wander = Cumulated(Scaled(Scaled(WhiteNoise(random, 400), 1e-9), 1e9, 200));
    for (std::size_t t = 0; t < errors.size(); ++t) errors[t] += wander[t];
    Run run({"regressors=[x]"});
    run.Send("x", x, 0, 400);
    run.Send("y", Related(x, errors, 400, 2), 0, 400);
    for (const Output& output : run.outputs) {
      const auto* job = output.is_event() ? nullptr : std::get<Output::Job>(output.content).get();
      if (job == nullptr || job->label.name != "y" || job->request.Unpacked().provisional) continue;
      const v1::Event event = RunClassification(*job, v1::VERDICT_STATIONARY);
      if (event.has_cointegrated()) ++verdicts[event.cointegrated() ? 1 : 0];
    }
  }
  CHECK(verdicts[0] > 2 * verdicts[1]);
}

TEST_CASE("A break that a regressor explains is the regressor's alone") {
  Random random(1);
  const Series x = WithStep(WhiteNoise(random, 600), 300, 20);
  Run run(kRegression);
  run.Send("x", x, 0, 600);
  run.Send("y", Related(x, WhiteNoise(random, 600), 600, 2), 0, 600);
  CHECK(run.Of(v1::KIND_BREAK, "x").size() == 1);
  CHECK(run.Of(v1::KIND_BREAK).empty());
}

TEST_CASE("A regressor that is constant at first gives no NaN and no alert") {
  Random random(GENERATE(range(1, 11)));
  Series x = WhiteNoise(random, 600);
  std::fill_n(x.begin(), 200, 0.1);
  Run run(kRegression);
  run.Send("x", x, 0, 600);
  run.Send("y", Related(x, WhiteNoise(random, 600), 600, 2), 0, 600);
  CHECK(run.Of(v1::KIND_BREAK).empty());
  CHECK(run.Of(v1::KIND_OUTLIER).empty());
  const v1::SeriesStatus status = run.engine.Find("y")->Status();
  CHECK_THAT(status.regime().standard_deviation(), Near(1, 0.15));
  for (const auto& reading : status.detectors()) CHECK(std::isfinite(reading.statistic()));
}

TEST_CASE("An observation waits for its regressors, but not for ever") {
  Run run({"regressors=[x]", "limits.join_window=10"});
  const Series ones(100, 1);
  run.Send("y", ones, 0, 8);
  run.Send("x", ones, 0, 2);
  run.Send("x", ones, 3, 5);
  CHECK(run.engine.counters().waiting == 3);
  CHECK(run.engine.counters().missing == 1);
  CHECK(run.engine.Find("y")->Status().observations() == 4);
  run.Send("y", ones, 6, 100);
  CHECK(run.engine.counters().duplicates == 2);
  CHECK(run.engine.counters().waiting == 10);
}

TEST_CASE("A duration becomes a number of observations, where the stamps are times") {
  Run run({"false_alarm_every=90d"});
  Random random(1);
  for (int t = 0; t < 30; ++t) {
    run.Send("hourly", {Calendar::kInstant, 60 * kMinute * t}, random.Normal());
    run.Send("monthly", {Calendar::kMonth, 24000 + t}, random.Normal());
    run.Send("counted", {Calendar::kCounter, t}, random.Normal());
  }
  CHECK(run.Of(v1::KIND_READY, "hourly").at(0).model().false_alarm_every() == 90 * 24);
  CHECK(run.Of(v1::KIND_READY, "monthly").at(0).model().false_alarm_every() == 100);
  CHECK_THAT(run.Of(v1::KIND_READY, "counted").at(0).message(),
             Says("10000 observations, since a duration"));
}

TEST_CASE("A daily cycle of minutes is found without being named") {
  Random random(GENERATE(1, 2, 3));
  const bool stamped = GENERATE(true, false);
  Series series = WithStep(WithSeason(WhiteNoise(random, 9000), 1440, 10), 8000, 4);
  for (std::size_t t = 0; t < series.size(); ++t)
    series[t] += t % 1440 > 540 && t % 1440 < 1020 ? 15 : 0;
  Run run({stamped ? "false_alarm_every=1e4" : "false_alarm_every=1e6"});
  for (std::int64_t t = 0; t < std::ssize(series); ++t) {
    run.Send("y", stamped ? Stamp{Calendar::kInstant, t * kMinute} : Stamp{Calendar::kCounter, t},
             series[t]);
  }
  CHECK(run.engine.Find("y")->Status().model().season() == 1440);
  if (stamped) {
    // While the cycle falls, a rise might be a change of the clocks, so it stays an incident.
    CHECK(std::ranges::any_of(run.Of(v1::KIND_INCIDENT), [](const v1::Event& event) {
      return event.index() >= 8000 && event.index() < 8032;
    }));
    return;
  }
  Events late = run.Of(v1::KIND_BREAK);
  std::erase_if(late,
                [](const v1::Event& event) { return event.index() < std::uint64_t{3} * 1440; });
  REQUIRE(late.size() == 1);
  CHECK_THAT(static_cast<double>(late[0].break_index()), Near(8000, 2));
}

TEST_CASE("Weekends, uneven months, jitter and irregular arrivals are not breaks") {
  Random random(GENERATE(1, 2, 3));
  Run run({"false_alarm_every=1e6"});
  const Series walk = WithTrend(random.Walk(1000), 3);
  std::int64_t moment = 0;
  for (int t = 0; t < 1000; ++t) {
    run.Send("weekdays", {Calendar::kDay, (4 + t / 5 * 7 + t % 5) * kDay}, walk[t]);
    const TickRange month = TicksIn({Calendar::kMonth, 23000 + t}, Calendar::kDay).value();
    run.Send("months", {Calendar::kDay, month.first}, 5.0 * t);
    const auto jitter = static_cast<std::int64_t>(random.Uniform() * 3e6);
    run.Send("jitter", {Calendar::kInstant, t * kMinute + jitter}, walk[t]);
    moment += 1 + static_cast<std::int64_t>(-std::log(random.Uniform()) * 1e6);
    run.Send("irregular", {Calendar::kInstant, moment},
             1e-6 * static_cast<double>(moment) + random.Normal());
  }
  for (const char* series : {"weekdays", "months", "jitter", "irregular"}) {
    CAPTURE(series);
    CHECK(run.Of(v1::KIND_BREAK, series).empty());
    CHECK(run.Of(v1::KIND_OUTLIER, series).empty());
  }
  CHECK_THAT(run.engine.Find("weekdays")->Status().regime().slope(), Near(3, 0.2));
}

TEST_CASE("A rate is per second") {
  Run run({"transform=rate"});
  for (int t = 0; t < 40; ++t) run.Send("y", {Calendar::kInstant, t * kMinute}, 120.0 * t);
  CHECK_THAT(run.engine.Find("y")->Status().regime().level(), Near(2, 1e-12));
}

TEST_CASE("Each silence gives one stale event") {
  Run run({"stale_after=10s"});
  const auto stale_by = [&](double now) {
    for (const SeriesId id : run.engine.FindSilent(now).stale)
      run.engine.Execute(id, Command::kStale, run.outputs);
    return run.Of(v1::KIND_STALE).size();
  };
  run.Send("y", {1, 2}, 0, 2);
  CHECK(stale_by(100) == 0);
  CHECK(stale_by(109) == 0);
  run.Send("y", {1, 2}, 0, 2);  // Repeats are no news.
  CHECK(stale_by(110) == 1);
  CHECK(stale_by(500) == 1);
  run.Send("y", {1, 2, 3}, 2, 3);
  CHECK(stale_by(501) == 1);
  CHECK(stale_by(511) == 2);
  CHECK(run.Of(v1::KIND_STALE).back().message() ==
        "y has sent no new value for 10s; its last was at 2.");
}

TEST_CASE("A regressor's counter resets and gaps do not reach the series that regress on it") {
  Random random(GENERATE(1, 2, 3));
  const bool resets = GENERATE(true, false);
  Run run({"false_alarm_every=1e6",
           "series=[{match: x, transform: difference}, {match: y, regressors: [x]}]"});
  double total = 0;
  for (std::int64_t t = 0; t < 600; ++t) {
    const double increase = 100 + random.Normal();
    total = (resets && t % 150 == 149 ? 0 : total) + increase;
    if (!resets && t % 150 > 146) continue;
    run.Send("x", {Calendar::kCounter, t}, total);
    run.Send("y", {Calendar::kCounter, t}, 2 * increase + random.Normal());
  }
  CHECK(run.Of(v1::KIND_BREAK).empty());
  CHECK(run.Of(v1::KIND_OUTLIER).empty());
  CHECK_THAT(run.engine.Find("y")->Status().regime().standard_deviation(), Near(1, 0.15));
}

TEST_CASE("Business days make a week of five, at any time of day and through clock changes") {
  const std::int64_t hour = GENERATE(-13, -1, 0, 5, 21, 29);
  Random random(1);
  Run run({"false_alarm_every=1e6"});
  for (int t = 0; t < 400; ++t) {
    const std::int64_t summer = t % 260 > 60 && t % 260 < 210 ? 1 : 0;
    run.Send("y",
             {Calendar::kInstant, (4 + t / 5 * 7 + t % 5) * kDay + (hour - summer) * 60 * kMinute},
             t + (t % 5 == 0 ? 4 : 0) + random.Normal());
  }
  CAPTURE(hour);
  CHECK(run.engine.Find("y")->Status().model().season() == 5);
  CHECK_THAT(run.engine.Find("y")->Status().regime().slope(), Near(1, 0.02));
}

TEST_CASE("A mistyped time far ahead blinds no series, wherever it comes") {
  const std::size_t place = GENERATE(0, 1, 10, 100, 700);
  const bool related = GENERATE(false, true);
  const std::string mistyped = GENERATE(false, true) && related ? "x" : "y";
  Random random(1);
  const Series x = random.Noise(900);
  const Series y = WithStep(random.Noise(900), 800, 20);
  Run run(related ? kRegression : std::vector<std::string>());
  for (std::size_t t = 0; t < y.size(); ++t) {
    if (t == place) run.Send(mistyped, {Calendar::kCounter, 90000}, 0);
    if (related) run.Send("x", x, t, t + 1);
    run.Send("y", y, t, t + 1);
  }
  CAPTURE(place, related, mistyped);
  const Events breaks = run.Of(v1::KIND_BREAK);
  REQUIRE(breaks.size() == 1);
  CHECK(breaks[0].break_time() == "800");
  CHECK(run.engine.Find(mistyped)->Status().observations() >= (related ? 899 : 900));
  CHECK(run.engine.counters().rejected == 1);
  CHECK_THAT(run.engine.TakeFailures().at(0), Says("from 90000 on"));
}

TEST_CASE("A value from within an outage fills a hole, and takes back nothing") {
  Random random(1);
  const Series y = random.Noise(1000);
  Run run({});
  run.Send("y", y, 0, 100);
  run.Send("y", y, 900, GENERATE(901, 910));
  run.Send("y", y, 500, 501);
  CHECK(run.engine.counters().revised == 1);
  CHECK(run.engine.counters().rejected == 0);
}

}  // namespace
}  // namespace breakwatch::testing
