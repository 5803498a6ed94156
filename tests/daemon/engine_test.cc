#include "daemon/engine/engine.h"

#include "daemon/engine/sequencer.h"
#include "daemon/messages/event_wire.h"
#include "daemon/messages/json_writer.h"
#include "daemon/store/event_log.h"
#include "tests/catch.h"
#include "tests/support/checked_engine.h"
#include "tests/support/engine_run.h"

namespace breakwatch::testing {
namespace {

Series Restless(std::uint64_t seed) {
  Random random(seed);
  Series series = WithStep(WithStep(WhiteNoise(random, 300), 100, 4), 200, -9);
  series[115] = 40;
  return series;
}

std::vector<std::string> AsJson(const Events& events, const std::string& series) {
  std::vector<std::string> lines;
  for (v1::Event event : events) {
    if (event.series() != series) continue;
    event.clear_series();
    event.clear_message();
    event.clear_incident_id();
    lines.push_back(ToJson(event));
  }
  return lines;
}

TEST_CASE("A series' events depend on neither its neighbours nor the pace of classification") {
  CheckedEngine engine(With({}));
  Events events;
  Sequencer sequencer(
      [&](const Origin& /*origin*/, v1::Event event) { events.push_back(std::move(event)); });
  std::vector<Output> outputs;
  const std::vector<Series> all{Restless(0), Restless(1), Restless(2)};
  std::vector<std::int64_t> sent(all.size());
  Random random(1);
  for (int left = 900; left > 0;) {
    const std::size_t i = random() % all.size();
    if (sent[i] == 300) continue;
    engine.Ingest({std::to_string(i), all[i][sent[i]], Stamp{Calendar::kCounter, sent[i]}},
                  outputs);
    ++sent[i];
    sequencer.Submit(outputs);
    if (--left % 200 != 0) continue;
    if (const auto work = sequencer.Start()) sequencer.Finish(*work, work->Run());
  }
  REQUIRE(sequencer.pending() > 0);
  sequencer.RunAll();
  for (std::size_t i = 0; i < all.size(); ++i) {
    const Events alone = RunSeries(all[i], With({}), Classify::kYes);
    REQUIRE(OfKind(alone, v1::KIND_CLASSIFICATION).size() >= 4);
    CHECK(AsJson(events, std::to_string(i)) == AsJson(alone, "y"));
  }
}

TEST_CASE("Events and their order are the same for any threads and batching") {
  Random random(4);
  std::vector<std::string> names;
  std::vector<Series> all;
  for (int i = 0; i < 70; ++i) {
    names.push_back("s" + std::to_string(i));
    all.push_back(Restless(i));
  }
  std::vector<Observation> rows;
  for (std::int64_t t = 0; t < 300; ++t) {
    for (std::size_t i = 0; i < all.size(); ++i) {
      const std::int64_t time = random() % 200 == 0 ? t - 2 : t;  // Now and then a revision.
      rows.push_back(
          {names[i], random() % 500 == 0 ? HUGE_VAL : all[i][t], Stamp{Calendar::kCounter, time}});
    }
  }
  const auto run = [&](int threads, std::size_t batch) {
    CheckedEngine engine(With({"series=[{match: s6*, regressors: [s1]}]"}), threads);
    Engine::Outputs outputs;
    std::vector<std::string> lines;
    for (std::size_t first = 0; first < rows.size(); first += batch) {
      const std::span part = std::span(rows).subspan(first, std::min(batch, rows.size() - first));
      for (const auto& [row, reason] : engine.Ingest(part, outputs).rejections) {
        lines.push_back(std::to_string(first + row));
      }
    }
    for (const Output& output : outputs) lines.push_back(Archived(output));
    lines.push_back(engine.Totals());
    return lines;
  };
  const std::vector<std::string> expected = run(1, 1);
  CHECK(expected.size() > 500);
  CHECK((run(1, 1000) == expected));
  CHECK((run(3, 777) == expected));
  CHECK((run(8, rows.size()) == expected));
}

TEST_CASE("A break is out at once, and each is followed by a provisional and a final verdict") {
  Events events = RunSeries(Restless(0), With({}), Classify::kYes);
  std::erase_if(events, std::mem_fn(&v1::Event::has_incident));
  std::vector<std::string> kinds;
  for (const v1::Event& event : events) kinds.push_back(TopicOf(event));
  REQUIRE(kinds == std::vector<std::string>{"ready/y/", "break/y/", "classification/y/",
                                            "outlier/y/", "classification/y/", "break/y/",
                                            "classification/y/", "classification/y/"});
  CHECK(events[0].index() == 29);
  CHECK(events[2].provisional());
  CHECK(events[2].previous_verdict() == v1::VERDICT_STATIONARY);
  const v1::Event& settled = events[4];
  CHECK_FALSE(settled.provisional());
  CHECK(settled.index() == 129);
  CHECK(settled.break_index() == events[1].break_index());
  CHECK(settled.revised_index() == 100);
  CHECK(settled.verdict() == v1::VERDICT_SEGMENTED_TREND);
  CHECK(settled.previous_verdict() == events[2].verdict());
  CHECK_THAT(settled.segments(1).level(), Near(4, 0.6));
  CHECK(events[7].segments_size() == 3);
}

TEST_CASE("One series cannot queue classifications without bound") {
  CheckedEngine engine(With({"history=20000", "warmup=10000", "season=none"}));
  Engine::Outputs outputs;
  for (const double value : WithStep(Series(10010), 10001, 1)) engine.Ingest({"y", value}, outputs);
  const Output job = outputs.back();
  REQUIRE_FALSE(job.is_event());
  std::vector<std::uint64_t> published;
  Sequencer sequencer([&](const Origin& origin, const v1::Event& /*event*/) {
    published.push_back(origin.ordinal);
  });
  std::optional<Sequencer::Work> overtaken;
  for (std::uint64_t ordinal = 1; ordinal <= 203; ++ordinal) {
    outputs = {
        {{1, ordinal}, std::make_shared<ClassificationJob>(*std::get<Output::Job>(job.content))}};
    sequencer.Submit(outputs);
    if (!overtaken) overtaken = sequencer.Start();
  }
  sequencer.Finish(overtaken.value(), {});
  CHECK(published == std::vector<std::uint64_t>{1, 2, 3, 4});
  CHECK(sequencer.pending() == 199);
}

TEST_CASE("A packed request comes back to the last bit") {
  Random random(GENERATE(range(0, 10)));
  ClassificationRequest request;
  for (std::int64_t t = 0, count = static_cast<std::int64_t>(random() % 100); t < count; ++t) {
    if (random() % 9 == 0) continue;
    request.sample.indices.push_back(t);
    request.sample.times.push_back(0.1 * static_cast<double>(t));
    request.stamps.push_back(t % 20 == 0 ? static_cast<std::int64_t>(random()) : 60 * t);
  }
  CHECK(Archived(PackedRequest(request).Unpacked()) == Archived(request));
}

TEST_CASE("Each observation has one fate, and each fate a counter") {
  CheckedEngine engine(With({"transform=log"}));
  std::vector<Output> outputs;
  const auto send = [&](std::string_view series, const char* time, std::optional<double> value) {
    return engine.Ingest({series, value, ParseStamp(time)}, outputs);
  };
  CHECK(send("a", "2020-01", 1).fate == Fate::kAccepted);
  CHECK(send("a", "2020-02", std::nullopt).fate == Fate::kMissing);
  CHECK(send("a", "2020-03", NAN).fate == Fate::kMissing);
  CHECK(send("a", "2020-04", 2).fate == Fate::kAccepted);
  CHECK(send("a", "2020-01", 1).fate == Fate::kDuplicate);
  CHECK(send("a", "2019-12", 5).fate == Fate::kLate);
  CHECK(send("a", "", 2).fate == Fate::kAccepted);
  CHECK_THAT(send("a", "2020-Q3", 1).reason,
             Says("is a quarter, but the series began with a month"));
  CHECK_THAT(send("a", "2020-05", -1).reason, Says("not positive"));
  CHECK_THAT(send("a", "2020-05", HUGE_VAL).reason, Says("infinite"));
  CHECK_THAT(send("", "1", 1).reason, Says("names no series"));
  CHECK_THAT(send("a\nb", "1", 1).reason, Says("control characters"));
  CHECK(send("a", "2020-05", 3).fate == Fate::kAccepted);

  const Counters& counters = engine.counters();
  CHECK(std::vector{counters.accepted, counters.missing, counters.duplicates, counters.late,
                    counters.rejected} == std::vector<std::uint64_t>{4, 2, 1, 1, 5});
  CHECK(engine.series_count() == 1);
  CHECK(engine.Find("a")->Status().last_time() == "2020-05");
}

TEST_CASE("No series' topic starts with another's") {
  v1::Event event;
  event.set_kind(v1::KIND_BREAK);
  event.set_series("eur/usd%");
  CHECK(TopicOf(event) == "break/eur%2Fusd%25/");
}

TEST_CASE("JSON keeps zeros and leaves out other kinds' fields") {
  v1::Event event;
  event.set_kind(v1::KIND_CLASSIFICATION);
  event.set_series("a\"b");
  event.set_break_index(0);
  event.set_verdict(v1::VERDICT_SEGMENTED_TREND);
  event.set_provisional(false);
  CHECK(ToJson(event) ==
        R"({"seq":0,"kind":"classification","series":"a\"b","index":0,"time":"",)"
        R"("message":"","break_index":0,"verdict":"segmented_trend","provisional":false})");
}

TEST_CASE("The event log pages through what it still holds") {
  EventLog log(nullptr, 3);
  v1::Event event;
  for (std::uint64_t seq = 1; seq <= 5; ++seq) {
    event.set_seq(seq);
    log.Append({seq, {}, event.SerializeAsString()});
  }
  v1::EventsRequest request;
  request.set_limit(2);
  const v1::EventPage page = log.Read(request);
  CHECK(page.first_seq() == 3);
  CHECK(page.last_seq() == 5);
  REQUIRE(page.events_size() == 2);
  CHECK(page.events(1).seq() == 4);
  request.set_since(UINT64_MAX);
  CHECK(log.Read(request).events().empty());
}

}  // namespace
}  // namespace breakwatch::testing
