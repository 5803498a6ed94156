#include "daemon/sinks/group_gate.h"

#include <fmt/format.h>

#include "daemon/engine/engine.h"
#include "detectors/core/random.h"
#include "tests/catch.h"
#include "tests/support/engine_run.h"

namespace breakwatch::testing {
namespace {

constexpr int kRounds = 700;

// Members that step, spike, freeze or come back, alone or together.
Events RandomFleet(Random& random, const Settings& settings) {
  const std::size_t members = std::array<std::size_t, 4>{1, 3, 12, 40}[random() % 4];
  std::vector<Series> values(members);
  for (Series& member : values) member = random.Noise(kRounds);
  for (int trouble = 0; trouble < 5; ++trouble) {
    const std::size_t start = 150 + random() % 450;
    const std::size_t end =
        std::min<std::size_t>(start + (std::size_t{1} << random() % 9), kRounds);
    const double size = std::array{0.0, 2.0, -8.0, 100.0}[random() % 4];
    const double share = std::pow(random.Uniform(), 2);
    for (Series& member : values) {
      if (random.Uniform() > share + 1 / CountOf(values)) continue;
      for (std::size_t t = start + random() % 3; t < end; ++t)
        member[t] = size == 0 ? 0 : member[t] + size;
    }
  }
  Engine engine(settings);
  Engine::Outputs outputs;
  for (std::int64_t t = 0; t < kRounds; ++t) {
    for (std::size_t i = 0; i < members; ++i)
      engine.Ingest({fmt::format("m{}", i), values[i][t], Stamp{.ticks = t}}, outputs);
  }
  engine.SettleAll(outputs);
  Events events;
  for (Output& output : outputs) {
    if (!output.is_event()) continue;
    events.push_back(std::get<v1::Event>(std::move(output.content)));
    events.back().set_seq(events.size());
  }
  return events;
}

// Whether the group's event names the member, or counts more than it names, for the time at which
// the member's incident began.
bool SpeaksFor(const v1::Event& group, const v1::Event& own) {
  const int since = std::stoi(own.incident().since_time());
  return since >= std::stoi(group.covers().from_time()) &&
         since <= std::stoi(group.covers().to_time()) &&
         (std::cmp_greater(group.count(), group.members_size()) ||
          std::ranges::count(group.members(), own.series(), &v1::GroupMember::series) > 0);
}

TEST_CASE("Every member's incident reaches a grouped sink, by itself or within a group's") {
  const Settings settings = With({"groups=[{name: all, match: 'm*'}]"});
  int alone = 0;
  int within = 0;
  for (int seed = 0; seed < 40; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const Events log = RandomFleet(random, settings);
    GroupGate gate({.kinds = {"incident"}}, settings.groups);
    std::map<std::string, v1::Event> open;    // In truth,
    std::map<std::string, v1::Event> firing;  // and at the sink.
    for (std::size_t i = 0; i < log.size(); ++i) {
      const auto follow = [](const v1::Event& event, auto& incidents) {
        if (event.has_incident()) incidents[event.incident_id()] = event;
        if (event.incident().has_ending()) incidents.erase(event.incident_id());
      };
      follow(log[i], open);
      Events passed;
      gate.Add(log[i], 0, passed);
      const bool round_over = i + 1 == log.size() || log[i + 1].index() > log[i].index();
      if (round_over) gate.Hear({}, log[i].seq());
      gate.Release(log[i].seq(), 0, passed);
      for (const v1::Event& event : passed) follow(event, firing);
      if (!round_over) continue;
      for (const auto& [id, event] : firing) REQUIRE(open.contains(id));
      for (const auto& [id, event] : open) {
        const auto speaks = [&own = event](const auto& entry) {
          return entry.second.has_covers() && SpeaksFor(entry.second, own);
        };
        REQUIRE((firing.contains(id) || std::ranges::any_of(firing, speaks)));
        if (event.seq() == log[i].seq() && !event.has_covers())
          ++(firing.contains(id) ? alone : within);
      }
    }
  }
  CHECK(alone > 10);
  CHECK(within > 10);
}

TEST_CASE("A member's event is held for a minute at most, and stays in the sink's bookmark") {
  GroupGate gate({}, {{.name = "all", .match = Selector::Glob("*")}});
  v1::Event event;
  event.set_seq(7);
  event.set_series("a");
  event.set_time("10");
  event.set_incident_id("1");
  event.mutable_incident()->set_state(v1::Incident::STATE_OPENED);
  Events passed;
  gate.Add(event, 0, passed);
  v1::Status status;
  v1::GroupStatus& group = *status.add_groups();
  group.set_name("all");
  group.set_state("monitoring");
  group.set_waiting(1);
  group.set_last_time("9");
  gate.Hear(status, 7);
  gate.Release(20, 59, passed);
  CHECK(passed.empty());
  CHECK(gate.Place(20) == 6);
  gate.Release(20, 60, passed);
  CHECK(passed.size() == 1);
  CHECK(gate.Place(20) == 20);

  event.mutable_incident()->set_what(v1::Incident::WHAT_SILENCE);
  gate.Add(event, 60, passed);
  CHECK(passed.size() == 2);
}

}  // namespace
}  // namespace breakwatch::testing
