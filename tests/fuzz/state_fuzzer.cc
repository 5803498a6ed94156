// Stored series and pages of the journal, as if their checksums had passed. A series that loads is
// run on, through a step, a revision and a classification.

#include "daemon/engine/stored_series.h"

namespace breakwatch {
namespace {

void RunOn(Monitor monitor) {
  const History& history = monitor.history();
  History::Entry entry = history.empty() ? History::Entry{0, 1} : history.newest();
  Random random(1);
  std::vector<MonitorEvent> events;
  for (int t = 0; t < 60; ++t) {
    const double value = std::abs(entry.value / 2) + (t < 20 ? 1 : 50) + random.Uniform();
    monitor.Observe(++entry.stamp, value, random.Noise(history.width()), events);
    if (t == 5) monitor.Revise({{history.end() - 4, value, random.Noise(history.width())}}, events);
  }
  monitor.Status();
}

void RunSeries(ArchiveReader archive) {
  archive.Read<std::uint64_t>();
  Engine engine({});
  Engine::Outputs outputs;
  Sequencer sequencer([](const Origin& /*origin*/, const v1::Event& /*event*/) {});
  Series& series = *engine.Find(RestoreSeries(archive, engine, sequencer, outputs));
  series.Status();
  series.View();
  RunOn(series.monitor());
  Context context;
  for (const double value : {1, 2, 3}) series.Take({series.name(), value}, context);
  sequencer.Submit(outputs);
  sequencer.RunAll();
}

}  // namespace
}  // namespace breakwatch

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace breakwatch;
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  try {
    for (JournalReader reader(bytes); !reader.done();) reader.Next();
  } catch (const ArchiveError&) {
    // Most input is no journal, but may be a series.
  }
  try {
    RunSeries(ArchiveReader(bytes));
  } catch (const ArchiveError&) {
    return 0;
  }
  return 0;
}
