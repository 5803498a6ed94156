#include <filesystem>

#include "daemon/messages/json_writer.h"
#include "daemon/runtime/random_id.h"
#include "daemon/store/checkpoint.h"
#include "tests/catch.h"
#include "tests/support/checked_engine.h"
#include "tests/support/engine_run.h"

namespace breakwatch::testing {
namespace {

struct Step {
  std::string series;
  std::optional<Command> command;
  double value = 0;
  std::optional<Stamp> stamp;
};

// Five series that break often, two of them tied to a third, with revisions and every command.
std::vector<Step> Script(Random& random) {
  const std::vector<std::string> names{"x", "y1", "y2", "alone", "unstamped"};
  std::vector<std::int64_t> times(names.size());
  std::vector<Step> steps;
  while (steps.size() < 2500) {
    const std::size_t i = random() % names.size();
    const std::uint64_t luck = random() % 1000;
    Step& step = steps.emplace_back(Step{names[i]});
    const std::int64_t time = luck < 40 ? times[i] - 3 : times[i]++;
    step.value = random.Normal() + (time / 45 % 2 == 0 ? 0 : 9);
    if (names[i] != "unstamped") step.stamp = Stamp{Calendar::kCounter, time};
    if (luck < 12)
      step.command = luck < 2 ? Command::kForget : luck < 3 ? Command::kReset : Command::kSettle;
    if (luck >= 990) step.command = luck < 995 ? Command::kStale : Command::kAccept;
  }
  return steps;
}

Settings Tied() {
  return With({"history=60", "warmup=20", "series=[{match: y*, regressors: [x]}]"});
}

void Perform(const Step& step, Engine& engine, Sequencer& sequencer) {
  Engine::Outputs outputs;
  if (!step.command) {
    engine.Ingest({step.series, step.value, step.stamp}, outputs);
  } else if (const breakwatch::Series* series = engine.Find(step.series)) {
    engine.Execute(series->id(), *step.command, outputs);
  }
  sequencer.Submit(outputs);
}

using Histories = std::map<SeriesId, std::vector<std::string>>;

// One life of a daemon, with the test in the place of its clock and its threads.
struct Life {
  explicit Life(const std::string& folder)
      : store(folder), journal(store.progress().position), open{.progress = store.progress()} {
    Recover(store, engine, sequencer);
    engine.Record(&journal);
  }

  void Write() {
    open.journal = journal.TakePage();
    open.progress.position = open.journal.end;
    ++open.progress.commit;
    open.values[kTotalsKey] = engine.Totals();
    store.Write(open);
    open = {.progress = open.progress};
  }

  void SaveOneSeries() {
    if (!checkpoint) {
      checkpoint.emplace(engine, sequencer, journal.position(), open.progress.seq, open);
    } else if (checkpoint->Advance(1, journal.position(), 1, open)) {
      checkpoint.reset();
    }
  }

  Store store;
  JournalWriter journal;
  Commit open;
  CheckedEngine engine{Tied()};
  Sequencer sequencer{[this](const Origin& origin, const v1::Event& event) {
    open.events.push_back({++open.progress.seq, origin, event.SerializeAsString()});
    engine.Find(origin.series)->set_dirty(true);
  }};
  std::optional<Checkpoint> checkpoint;
};

TEST_CASE("Crashes amid checkpoints and classifications change no event") {
  Random random(GENERATE(range(0, 4)));
  const std::vector<Step> steps = Script(random);
  Histories expected;
  CheckedEngine engine(Tied());
  Sequencer sequencer([&](const Origin& origin, const v1::Event& event) {
    expected[origin.series].push_back(ToJson(event));
  });
  for (const Step& step : steps) Perform(step, engine, sequencer);
  sequencer.RunAll();

  const auto folder = std::filesystem::temp_directory_path() / ("breakwatch-" + RandomId());
  std::optional<Life> life(folder);
  std::size_t stored = 0;
  for (std::size_t next = 0; next < steps.size();) {
    Perform(steps[next++], life->engine, life->sequencer);
    if (random() % 15 == 0) life->SaveOneSeries();
    if (const auto work = random() % 25 == 0 ? life->sequencer.Start() : std::nullopt) {
      life->sequencer.Finish(*work, work->Run());
    }
    if (random() % 20 == 0) {
      life->Write();
      stored = next;
    } else if (random() % 70 == 0) {
      life.emplace(folder);
      next = stored;
    }
  }
  life->sequencer.RunAll();
  life->Write();

  Histories found;
  v1::Event event;
  for (const StoredEvent& row : life->store.ReadEvents(0, life->open.progress.seq)) {
    event.ParseFromString(row.bytes);
    found[row.origin.series].push_back(ToJson(event));
  }
  CHECK(life->open.progress.seq > 100);
  CHECK(life->open.progress.checkpoint_position > 0);
  CHECK(life->engine.Totals() == engine.Totals());
  CHECK((found == expected));
  life.reset();
  std::filesystem::remove_all(folder);
}

}  // namespace
}  // namespace breakwatch::testing
