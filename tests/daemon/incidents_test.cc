// What is told of incidents, whatever the monitor finds.

#include <fmt/format.h>

#include "daemon/engine/announcer.h"
#include "daemon/engine/deduplicator.h"
#include "daemon/engine/incident_pages.h"
#include "daemon/messages/event_filter.h"
#include "daemon/messages/incident_sentences.h"
#include "daemon/messages/json_writer.h"
#include "tests/support/checked_engine.h"
#include "tests/support/engine_run.h"

namespace breakwatch::testing {
namespace {

using Step = IncidentEvent::Step;
using Words = std::vector<std::string>;

IncidentEvent News(Step step, std::int64_t opened, std::int64_t at, bool critical = false) {
  return {{at, at},
          step,
          {.opened = {opened, opened},
           .since = {opened - 1, opened - 1},
           .value = step == Step::kReturned ? 0.006 : 0.2,
           .expected = 0.005,
           .rarity = 48123,
           .critical = critical}};
}

struct Speaker {
  explicit Speaker(const Words& settings = {})
      : announcer(1, {"errors{job=\"shop\"}", Calendar::kCounter,
                      std::make_shared<SeriesSettings>(With(settings).defaults)}) {}

  Events Say(std::vector<MonitorNews> news) {
    Context context{.events = std::move(news)};
    announcer.EmitEvents(Monitor(), context);
    Events events;
    for (const Output& output : context.outputs)
      events.push_back(std::get<v1::Event>(output.content));
    return events;
  }

  Announcer announcer;
};

// The state or the ending of each incident event.
Words Course(const Events& events) {
  Words words;
  for (const v1::Event& event : OfKind(events, v1::KIND_INCIDENT)) {
    const v1::Incident& incident = event.incident();
    words.push_back(EnumWord(incident.has_ending() ? v1::Incident::Ending_Name(incident.ending())
                                                   : v1::Incident::State_Name(incident.state())));
  }
  return words;
}

TEST_CASE("An incident is told in its series' units, under one id") {
  const Events events = Speaker().Say(
      {News(Step::kOpened, 10, 10), News(Step::kUpdated, 10, 11, true),
       News(Step::kReturned, 10, 15, true), OutlierEvent{.incident = Moment{10, 10}}});
  REQUIRE(events.size() == 4);
  CHECK(ToJson(events[0].incident()) ==
        R"({"state":"opened","since_index":9,"since_time":"9","what":"level","direction":"up",)"
        R"("value":0.2,"expected":0.005,"rarity":48123,"severity":"warning"})");
  CHECK(events[0].labels().at("job") == "shop");
  CHECK(events[0].message() ==
        "Warning: errors{job=\"shop\"} has been unusually high since 9, at 0.2, where about 0.005 "
        "was expected; that happens about once in 48000 observations.");
  CHECK_THAT(events[1].message(), Says("Now critical: "));
  CHECK(events[2].message() ==
        "Recovered: errors{job=\"shop\"} was back to 0.006 at 15; it had been unusually high since "
        "9, "
        "at 0.2, where about 0.005 was expected.");
  for (const v1::Event& event : events) CHECK(event.incident_id() == events[0].incident_id());
}

TEST_CASE("A close does not compare a slope with the level that was told") {
  IncidentEvent back = News(Step::kReturned, 10, 50);
  back.incident.what = Change::kSlope;
  const v1::Event closed = Speaker().Say({News(Step::kOpened, 10, 10), back}).at(1);
  CHECK(closed.incident().what() == v1::Incident::WHAT_SLOPE);
  CHECK_THAT(closed.message(), Says("was back to normal at 50") && Says("at 0.2, where"));
}

TEST_CASE("A muted incident has no events, and one from before the mute closes within it") {
  const Events events = Speaker({"mute=[20..40]"})
                            .Say({News(Step::kOpened, 10, 10), News(Step::kOpened, 41, 41),
                                  News(Step::kReturned, 10, 30), News(Step::kUpdated, 41, 42, true),
                                  OutlierEvent{.at = {43, 43}, .incident = Moment{41, 41}},
                                  News(Step::kReturned, 41, 50)});
  CHECK(Course(events) == Words{"opened", "returned"});
  CHECK_FALSE(OfKind(events, v1::KIND_OUTLIER).at(0).has_incident_id());
}

TEST_CASE("An incident that is withdrawn and found again has another id") {
  const Events events =
      Speaker().Say({News(Step::kOpened, 10, 10), News(Step::kOpened, 10, 10),
                     News(Step::kWithdrawn, 10, 12), News(Step::kOpened, 10, 10)});
  REQUIRE(Course(events) == Words{"opened", "withdrawn", "opened"});
  CHECK(events[0].incident_id() != events[2].incident_id());
}

TEST_CASE("Rarity is a time where there is one, and never absurd") {
  CHECK(RarityPhrase(4.8e7, 15) == "about once in 23 years");
  CHECK(RarityPhrase(1e4, 60) == "about once in 7 days");
  CHECK(RarityPhrase(1234, 365.25 * 86400) == "about once in 1200 years");
  CHECK(RarityPhrase(2e6, std::nullopt) == "about once in 2 million observations");
  CHECK(RarityPhrase(1e11, 15) == "unprecedented");
  CHECK(RarityPhrase(Incident::kUnprecedented, 1e-3) == "unprecedented");
}

TEST_CASE("Pages from several engines list each incident once, worst first") {
  const int length = GENERATE(1, 100000);  // Long ones cut a page short.
  std::vector<v1::Event> events(30);
  std::vector<std::vector<const v1::Event*>> engines(3);
  for (int i = 0; v1::Event & event : events) {
    event.set_incident_id(fmt::format("{:02}", i));
    event.set_message(std::string(i < 15 ? length : 1, 'x'));
    event.mutable_incident()->set_severity(i < 5 ? v1::Incident::SEVERITY_CRITICAL
                                                 : v1::Incident::SEVERITY_WARNING);
    if (i < 20) event.mutable_incident()->set_rarity(i < 5 ? 1e3 - i : 1e6 / i);
    engines[i < 10 ? 0 : i % 3].push_back(&event);
    ++i;
  }
  v1::IncidentsRequest request;
  request.set_limit(8);
  int count = 0;
  do {
    std::vector<v1::IncidentList> pages(engines.size());
    std::ranges::transform(engines, pages.begin(),
                           [&](const auto& open) { return PageOf(open, request); });
    const v1::IncidentList page = Merged(pages, request);
    for (const v1::Event& event : page.incidents())
      CHECK(std::stoi(event.incident_id()) == count++);
    request.set_after(page.next());
  } while (!request.after().empty());
  CHECK(count == 30);
}

TEST_CASE("After a crash and an upgrade, each published incident closes once") {
  // Other settings stand in for another release, which tells the first silence or does not.
  const auto [before, after] = GENERATE(
      table<std::string, std::string>({{"mute=[]", "mute=[0..1]"}, {"mute=[0..1]", "mute=[]"}}));
  const std::size_t published = GENERATE(range(1, 6));
  CAPTURE(before, published);
  const auto run = [](Engine& engine) {
    Engine::Outputs outputs;
    for (const std::int64_t time : {1, 2}) {
      engine.Ingest({"y", 0, Stamp{Calendar::kCounter, time}}, outputs);
      engine.Execute(1, Command::kStale, outputs);
    }
    return outputs;
  };
  CheckedEngine old(With({before}));
  Engine::Outputs log = run(old);
  log.resize(std::min(published, log.size()));
  Deduplicator deduplicator;
  for (const Output& output : log)
    deduplicator.AddPublished(output.origin, std::get<v1::Event>(output.content));

  CheckedEngine upgraded(With({after}));
  Engine::Outputs outputs = run(upgraded);
  deduplicator.Filter(outputs);
  deduplicator.Finish(upgraded, outputs);
  CHECK(upgraded.OpenIncidents().size() == 1);
  upgraded.Execute(1, Command::kForget, outputs);
  log.insert(log.end(), outputs.begin(), outputs.end());

  std::map<std::string, std::vector<int>> states;
  for (std::uint64_t ordinal = 0; const Output& output : log) {
    CHECK(output.origin.ordinal == ++ordinal);
    const auto& event = std::get<v1::Event>(output.content);
    if (event.has_incident()) states[event.incident_id()].push_back(event.incident().state());
  }
  CHECK(states.size() == 2);
  for (const auto& [id, course] : states)
    CHECK(course == std::vector<int>{v1::Incident::STATE_OPENED, v1::Incident::STATE_CLOSED});
}

}  // namespace
}  // namespace breakwatch::testing
