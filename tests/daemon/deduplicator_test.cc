// Other settings stand in for another release, which makes other events of the same observations.

#include "daemon/engine/deduplicator.h"

#include "daemon/engine/sequencer.h"
#include "tests/support/checked_engine.h"
#include "tests/support/engine_run.h"

namespace breakwatch::testing {
namespace {

struct Release {
  explicit Release(const std::string& setting) : engine(With({setting, "false_alarm_every=1e6"})) {}

  void Feed(const Series& values, std::int64_t from, std::int64_t to) {
    for (std::int64_t t = from; t < to; ++t) {
      engine.Ingest({"y", values[t], Stamp{Calendar::kCounter, t}}, outputs);
    }
  }
  void Publish(std::vector<std::pair<Origin, v1::Event>>& log) {
    Sequencer sequencer(
        [&](const Origin& origin, const v1::Event& event) { log.emplace_back(origin, event); });
    sequencer.Submit(outputs);
    sequencer.RunAll();
  }

  CheckedEngine engine;
  std::vector<Output> outputs;
};

TEST_CASE("After a crash and an upgrade, each break is announced and classified once") {
  const auto [before, after] = GENERATE(table<std::string, std::string>(
      {{"confirm=2", "confirm=9"}, {"confirm=9", "confirm=2"}, {"confirm=3", "confirm=3"}}));
  const std::int64_t crash = GENERATE(150, 204, 215, 260);
  const std::size_t unpublished = GENERATE(0, 1, 2);
  CAPTURE(before, after, crash, unpublished);
  Random random(1);
  const Series values = WithStep(WithStep(WhiteNoise(random, 300), 100, 30), 200, -60);
  std::vector<std::pair<Origin, v1::Event>> log;
  Release old(before);
  old.Feed(values, 0, crash);
  old.Publish(log);
  log.resize(log.size() - unpublished);

  Deduplicator deduplicator;
  for (const auto& [origin, event] : log) deduplicator.AddPublished(origin, event);
  Release upgraded(after);
  upgraded.Feed(values, 0, crash);
  deduplicator.Filter(upgraded.outputs);
  CHECK(deduplicator.Finish(upgraded.engine, upgraded.outputs) == (before != after));
  upgraded.Feed(values, crash, 300);
  upgraded.Publish(log);

  std::vector<std::uint64_t> breaks;
  std::vector<std::uint64_t> final_verdicts;
  for (std::uint64_t ordinal = 0; const auto& [origin, event] : log) {
    CHECK(origin.ordinal == ++ordinal);
    CHECK((event.kind() == v1::KIND_READY) == (ordinal == 1));
    if (event.kind() == v1::KIND_BREAK) breaks.push_back(event.break_index());
    if (event.has_verdict() && !event.provisional()) final_verdicts.push_back(event.break_index());
  }
  CHECK(breaks == std::vector<std::uint64_t>{100, 200});
  CHECK(final_verdicts == breaks);
  CHECK(upgraded.engine.Find("y")->Status().breaks() == 2);
}

}  // namespace
}  // namespace breakwatch::testing
