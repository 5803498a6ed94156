#include "daemon/engine/stored_series.h"
#include "daemon/messages/json_writer.h"
#include "tests/catch.h"
#include "tests/support/checked_engine.h"
#include "tests/support/engine_run.h"

namespace breakwatch::testing {
namespace {

// Pieces of every awkward kind, of any length and size, laid end to end.
Series Patchwork(Random& random, std::size_t length) {
  Series series;
  while (series.size() < length) {
    const std::size_t piece = 1 + random() % (random() % 2 == 0 ? 6 : 120);
    const double size = std::pow(10, random() % 4 == 0 ? 30 * random.Normal() : random.Normal());
    const double base = random() % 3 == 0 ? 0 : size * random.Normal() * 10;
    const std::uint64_t shape = random() % 6;
    Series values(piece, shape == 0 ? NAN : 0);
    if (shape == 1) values = WithTrend(values, 1);
    if (shape == 2) values = WithSeason(values, 2 + static_cast<int>(random() % 5), 1);
    if (shape > 3) values = StableKinds()[random() % StableKinds().size()].draw(random, piece);
    for (const double value : values) series.push_back(base + size * value);
  }
  return series;
}

std::vector<std::string> AnySettings(Random& random) {
  const std::vector<std::vector<std::string>> choices{
      {"warmup=15", "warmup=30"},
      {"history=30", "history=512"},
      {"false_alarm_every=100", "false_alarm_every=1e9"},
      {"transform=none", "transform=none", "transform=log", "transform=difference",
       "transform=rate"},
      {"model=auto", "model=auto", "model=level", "model=trend", "model=difference"},
      {"lags=auto", "lags=auto", "lags=0", "lags=3", "lags=24"},
      {"season=auto", "season=none", "season=4"},
      {"regressors=[]", "regressors=[]", "regressors=[x]", "regressors=[x,z]"},
      {"confirm=2", "confirm=3", "confirm=15"},
      {"min_change=0", "min_change=0", "min_change=1"},
      {"detectors=page,shiryaev_roberts,mosum,cusum,variance", "detectors=variance",
       "detectors=ols_cusum,ols_mosum"}};
  std::vector<std::string> overrides;
  overrides.reserve(choices.size());
  for (const auto& choice : choices) overrides.push_back(choice[random() % choice.size()]);
  return overrides;
}

// The checks on stored state must pass all that a series can come to hold.
void RequireLoadable(const breakwatch::Series& series, const Sequencer& sequencer,
                     const Settings& settings) {
  std::string bytes;
  ArchiveWriter writer(bytes);
  SaveSeries(series, sequencer, writer);
  ArchiveReader reader(bytes);
  Engine engine(settings);
  Sequencer other(nullptr);
  std::vector<Output> outputs;
  REQUIRE(
      (Archived(*engine.Find(RestoreSeries(reader, engine, other, outputs))) == Archived(series)));
}

TEST_CASE("No series and no settings bring an exception, a NaN or a date out of order") {
  const char* more = std::getenv("BREAKWATCH_TRIALS");
  for (int seed = 0; seed < (more != nullptr ? std::stoi(more) : 150); ++seed) {
    Random random(seed);
    const std::vector<std::string> overrides = AnySettings(random);
    CAPTURE(seed, overrides);
    CheckedEngine engine(With(overrides));
    std::map<std::string, v1::Event> last_break;
    Sequencer sequencer([&](const Origin& /*origin*/, const v1::Event& event) {
      const std::string json = ToJson(event);
      CAPTURE(json);
      REQUIRE(json.find("null") == std::string::npos);
      if (event.kind() == v1::KIND_CLASSIFICATION) {
        REQUIRE(event.break_index() == last_break.at(event.series()).break_index());
      } else if (event.kind() == v1::KIND_BREAK) {
        REQUIRE(event.break_index() > 0);
        REQUIRE(event.interval().to_index() <= event.index());
        last_break[event.series()] = event;
      }
    });
    std::vector<Output> outputs;
    const std::uint64_t spacing = random() % 3;
    for (const char* name : {"x", "z", "y"}) {
      Random gaps(seed);
      std::int64_t time = 0;
      for (const double value : Patchwork(random, 400)) {
        time += spacing == 0 || gaps() % 20 > 6 * spacing ? 1 : std::int64_t{1} << (gaps() % 40);
        engine.Ingest({name, value, Stamp{Calendar::kCounter, time}}, outputs);
        // Simulating critical values for every layout would take most of the time.
        std::erase_if(outputs, [&](const Output& o) { return !o.is_event() && seed % 10 != 0; });
        sequencer.Submit(outputs);
        if (gaps() % 40 == 0) RequireLoadable(*engine.Find(name), sequencer, engine.settings());
        sequencer.RunAll();
      }
      REQUIRE_THAT(ToJson(engine.Find(name)->Status()), !Says("null"));
    }
  }
}

}  // namespace
}  // namespace breakwatch::testing
