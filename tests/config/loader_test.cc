#include "config/loader.h"

#include <fstream>
#include <sstream>

#include "config/keys.h"
#include "tests/catch.h"
#include "tests/support/data.h"

namespace breakwatch::testing {
namespace {

Settings Parse(const std::string& yaml, const std::vector<std::string>& overrides = {}) {
  return ParseSettings(yaml, "f.yaml", overrides);
}

TEST_CASE("The commented file holds every setting at its built-in value") {
  const std::string path = SourcePath("config/breakwatch.yaml");
  CHECK(LoadSettings(path) == Settings());
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  for (const auto& key : SeriesKeys()) {
    CHECK_THAT(text.str(), Says("\n  " + key.path.substr(0, key.path.find('.')) + ":"));
  }
}

TEST_CASE("A time zone knows its clock changes, and an unknown one is refused") {
  constexpr std::int64_t kHour = 3'600'000'000;
  constexpr std::int64_t kChange = 1'711'846'800'000'000;  // 2024-03-31T01:00:00Z.
  const TimeZone zone = Parse("defaults: {timezone: Europe/Berlin}").defaults.monitor.timezone;
  CHECK(zone.Ahead(kChange - 1'000'000) == kHour);
  CHECK(zone.Ahead(kChange) == 2 * kHour);
  CHECK_THROWS_WITH(Parse("defaults: {timezone: Europe/Atlantis}"),
                    Says("f.yaml:1") && Says("Atlantis"));
}

TEST_CASE("direction and accept_after are read, printed and checked") {
  const Settings settings =
      Parse("defaults: {direction: up, accept_after: 6h}\nseries: [{match: a, accept_after: 50}]");
  CHECK(settings.For("a").monitor.direction == Direction::kUp);
  CHECK(settings.For("b").monitor.accept_after_seconds == 6 * 3600);
  CHECK(settings.For("a").monitor.accept_after == 50);
  CHECK_FALSE(settings.For("a").monitor.accept_after_seconds);
  CHECK(Parse(PrintSettings(settings)) == settings);
  CHECK_THROWS_WITH(Parse("defaults: {direction: upp}"), Says("did you mean 'up'"));
  CHECK_THROWS_WITH(Parse("defaults: {accept_after: 0}"), Says("f.yaml:1: accept_after must be"));
  CHECK_THROWS_WITH(Parse("defaults: {accept_after: soon}"), Says("a number or a duration"));
}

TEST_CASE("warmup, history and confirm take durations, which a rule can replace by numbers") {
  const Settings settings = Parse(
      "defaults: {warmup: 1h, history: 2d, confirm: 10m}\n"
      "series: [{match: a, warmup: 50, history: 100, confirm: auto}]");
  CHECK(settings.defaults.monitor ==
        MonitorOptions{.warmup_seconds = 3600, .history_seconds = 172800, .confirm_seconds = 600});
  CHECK(settings.For("a").monitor == MonitorOptions{.warmup = 50, .history = 100});
  CHECK(Parse(PrintSettings(settings)) == settings);
  CHECK_THROWS_WITH(Parse("", {"history=0d"}), Says("a whole number or a duration"));
  CHECK_THROWS_WITH(Parse("", {"confirm=soon"}), Says("a duration (10m) or auto"));
  CHECK_THROWS_WITH(Parse("", {"confirm=16"}), Says("at most 15"));
}

TEST_CASE("The shipped settings for Prometheus take counters as rates, and a change in percent") {
  const Settings settings = LoadSettings(SourcePath("config/prometheus.yaml"));
  for (const char* counter : {"a_total", "a_count{x=\"1\"}", "a_sum", "a_bucket{le=\"1\"}"}) {
    CHECK(settings.For(counter).monitor.transform == Transform::kRate);
  }
  CHECK(settings.For("node_load1").monitor.transform == Transform::kNone);
  CHECK(settings.For("a_total").monitor.min_change_percent == 25);
  const MonitorOptions plain =
      Parse("defaults: {min_change: 5%}", {"min_change=3"}).defaults.monitor;
  CHECK((plain.min_change == 3 && plain.min_change_percent == 0));
}

TEST_CASE("A rule starts from the final defaults, and the first match wins") {
  const Settings settings =
      Parse(R"(
series:
  - match: "us.gdp*"
    transform: log
  - match: "us.*"
    warmup: 50
    regressors: [income, rate]
defaults:
  history: 100
)",
            {"warmup=20", "alerts.encoding=json", "page.shift=2", "detectors=page,variance"});
  const MonitorOptions& gdp = settings.For("us.gdp.real").monitor;
  CHECK(gdp.transform == Transform::kLog);
  CHECK(gdp.warmup == 20);
  CHECK(gdp.history == 100);
  CHECK(gdp.detectors.page_shift == 2);
  CHECK(gdp.detectors.enabled == std::vector{Detector::kPage, Detector::kVariance});
  CHECK(settings.For("us.money").monitor.warmup == 50);
  CHECK(settings.For("us.money").monitor.regressors == 2);
  CHECK(settings.For("uk.gdp") == settings.defaults);
  CHECK(settings.encoding == Encoding::kJson);
}

TEST_CASE("YAML that was mangled in copying is read, or refused with the cause") {
  CHECK(Parse("defaults:\r  warmup: 20\r").defaults.monitor.warmup == 20);
  CHECK_THROWS_WITH(Parse("defaults:\n  warmup: 20\n  lags:\u00a01\n  season: 4"),
                    Says("no-break space"));
  CHECK_THROWS_WITH(Parse("```yaml\ndefaults: {}\n```"), Says("remove the ```"));
}

TEST_CASE("Listening beyond loopback needs a key or an explicit setting") {
  const std::string open = GENERATE("tcp://*:1", "tcp://0.0.0.0:1", "tcp://[::]:1", "tcp://eth0:1",
                                    "tcp://127.example.com:1");
  const std::string yaml = "\nlisten: {alerts: '" + open + "'}";
  CHECK_THROWS_WITH(Parse(yaml), Says("f.yaml:2: listen.alerts is beyond loopback"));
  CHECK(Parse(yaml, {"security.allow_unencrypted=true"}).alerts == open);
  CHECK(Parse(yaml, {"security.key_file=a.key", "security.clients=b.pub"}).alerts == open);
  CHECK_THROWS_WITH(Parse(yaml, {"security.key_file=a.key"}), Says("needs security.clients"));
}

TEST_CASE("YAML that nests too deeply or multiplies by aliases is refused") {
  CHECK_THROWS_WITH(Parse("a: " + std::string(100000, '[')),
                    Says("f.yaml:1: it nests deeper than 16"));
  CHECK_THROWS_WITH(Parse("defaults:\n  page: {shift: 1}", {"limits.yaml_depth=2"}),
                    Says("f.yaml:2: it nests deeper than 2 (limits.yaml_depth)"));
  std::ostringstream bomb;
  bomb << "a0: &a0 [x, x]\n";
  for (int i = 1; i < 60; ++i)
    bomb << 'a' << i << ": &a" << i << " [*a" << i - 1 << ", *a" << i - 1 << "]\n";
  CHECK_THROWS_WITH(Parse(bomb.str()), Says("with its aliases written out"));
  CHECK_THROWS_WITH(Parse(","), Says("not valid YAML"));
}

TEST_CASE("Printed settings read back unchanged") {
  const Settings settings = Parse(R"(
listen: {http: none, ingest: "tcp://127.0.0.1:*"}
state: {dir: "a: b"}
defaults: {false_alarm_every: 90d, stale_after: 90s, season: none, lags: 2, model: trend}
series:
  - {match: '*"x', false_alarm_every: 1e6, mute: [2020-03..2020-06, {from: 2021, to: 2022-Q1}]}
  - {match: b, regressors: ["null", "a, b"], mosum: {threshold: 3.5}}
)");
  CHECK(settings.defaults.monitor.false_alarm_seconds == 90 * 86400);
  CHECK(settings.rules.begin()->settings.mute.size() == 2);
  CHECK(Parse(PrintSettings(settings)) == settings);
}

TEST_CASE("A mistake is reported with its file, line and remedy") {
  const auto [yaml, message] = GENERATE(table<const char*, const char*>({
      {"defaults:\n  warmpu: 20", "f.yaml:2: unknown key 'warmpu'; did you mean 'warmup'?"},
      {"lsten:\n  ingest: x", "f.yaml:1: unknown key 'lsten'; did you mean 'listen'?"},
      {"warmup: 20", "f.yaml:1: unknown key 'warmup'; did you mean 'defaults.warmup'?"},
      {"defaults:\n  page:\n    shfit: 1", "f.yaml:3: unknown key 'shfit'; did you mean 'shift'?"},
      {"series:\n- match: a\n  transfrom: log",
       "f.yaml:3: unknown key 'transfrom'; did you mean 'transform'?"},
      {"defaults:\n  warmup: 20\n  warmup: 30",
       "f.yaml:3: 'warmup' is repeated; it is first set at f.yaml:2"},
      {"defaults: {}\ndefaults: {}", "f.yaml:2: 'defaults' is repeated"},
      {"defaults:\n  warmup: 5", "f.yaml:2: warmup must be from 15 to 1000000, not 5"},
      {"defaults:\n  warmup: 2.5", "f.yaml:2: warmup must be a whole number, not '2.5'"},
      {"defaults:\n  warmup:", "f.yaml:2: warmup has no value"},
      {"defaults:\n  warmup: [20]", "f.yaml:2: warmup must be a single value"},
      {"defaults:\n  false_alarm_every: .nan",
       "f.yaml:2: false_alarm_every must be a number or a duration"},
      {"defaults:\n  false_alarm_every: 50",
       "f.yaml:2: false_alarm_every must be from 100 to 1000000000"},
      {"defaults:\n  model: trned", "not 'trned'; did you mean 'trend'?"},
      {"defaults:\n  detectors: [pgae]", "did you mean 'page'?"},
      {"defaults:\n  detectors: []", "f.yaml:2: detectors must name at least one"},
      {"defaults:\n  mute: [2021..2020]", "f.yaml:2: mute must be periods"},
      {"listen:\n  ingest: 7310", "f.yaml:2: listen.ingest must be an endpoint"},
      {"listen:\n  alerts: tcp://a:70000", "f.yaml:2: listen.alerts must be an endpoint"},
      {"defaults: 3", "f.yaml:1: defaults must hold 'key: value' lines"},
      {"series:\n- warmup: 20", "f.yaml:2: a rule under series needs 'match'"},
      {"series:\n  match: a", "f.yaml:1: series must be a list of rules"},
      {"series:\n- match: *gdp", "a pattern that starts with * needs quotes"},
      {"defaults: {}\n---\ndefaults: {}", "f.yaml:3: a second YAML document"},
      {"defaults: [1", "not valid YAML"},
      {"defaults: &loop\n  page: *loop", "f.yaml:2: unknown key 'page'"},
  }));
  CHECK_THROWS_AS(Parse(yaml), ConfigError);
  CHECK_THROWS_WITH(Parse(yaml), Says(message));
}

TEST_CASE("A mistake in an override names the override") {
  CHECK_THROWS_WITH(Parse("", {"warmpu=20"}),
                    "--set 'warmpu=20': unknown key 'warmpu'; did you mean 'warmup'?");
  CHECK_THROWS_WITH(Parse("", {"listen.ingets=x"}), Says("did you mean 'listen.ingest'?"));
  CHECK_THROWS_WITH(Parse("", {"warmup"}), Says("expected KEY=VALUE"));
  CHECK_THROWS_WITH(LoadSettings("no/such.yaml"), Says("no/such.yaml: cannot be read"));
}

}  // namespace
}  // namespace breakwatch::testing
