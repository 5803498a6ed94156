#include "tests/support/engine_run.h"

#include "config/loader.h"
#include "daemon/engine/engine.h"
#include "daemon/engine/sequencer.h"

namespace breakwatch::testing {

Settings With(const std::vector<std::string>& overrides) {
  return LoadSettings(std::nullopt, overrides);
}

Events RunSeries(const Series& values, const Settings& settings, Classify classify) {
  Engine engine(settings);
  Events events;
  Sequencer sequencer(
      [&](const Origin& /*origin*/, v1::Event event) { events.push_back(std::move(event)); });
  std::vector<Output> outputs;
  std::int64_t time = 0;
  for (const double value : values) {
    engine.Ingest({"y", value, Stamp{Calendar::kCounter, time++}}, outputs);
    if (classify == Classify::kNo) {
      std::erase_if(outputs, [](const Output& output) { return !output.is_event(); });
    }
    sequencer.Submit(outputs);
    sequencer.RunAll();
  }
  for (const std::string& failure : engine.TakeFailures()) throw std::logic_error(failure);
  return events;
}

Events OfKind(const Events& events, v1::Kind kind) {
  Events chosen = events;
  std::erase_if(chosen, [&](const v1::Event& event) { return event.kind() != kind; });
  return chosen;
}

}  // namespace breakwatch::testing
