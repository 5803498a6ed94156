#include <fstream>

#include "tests/catch.h"
#include "tests/support/data.h"
#include "tests/support/saved_monitors.h"

namespace breakwatch::testing {
namespace {

std::string Saved(const Monitor& monitor) {
  std::string bytes;
  ArchiveWriter archive(bytes);
  monitor.Save(archive);
  return bytes;
}

TEST_CASE("Monitors that any release saved open whole, and go on to find a later step") {
  const int format = GENERATE(range(1, kStateFormat + 1));
  std::ifstream file(
      SourcePath("tests/fixtures/format-" + std::to_string(format) + "/monitors.bin"),
      std::ios::binary);
  const std::string bytes(std::istreambuf_iterator<char>(file), {});
  ArchiveReader archive(bytes);
  for (const SavedMonitor& saved : SavedMonitors()) {
    CAPTURE(format, saved.name);
    Monitor monitor = Monitor::Load(archive);
    Monitor fresh(saved.options);
    std::vector<MonitorEvent> events;
    saved.Feed(fresh, SavedMonitor::kSaved, events);
    CHECK(monitor.options().detectors == saved.options.detectors);
    CHECK(monitor.options().season == saved.options.season);
    REQUIRE(monitor.history().end() == SavedMonitor::kSaved);
    REQUIRE(monitor.history().size() >= saved.options.history);
    for (std::int64_t t = SavedMonitor::kSaved - saved.options.history; t < SavedMonitor::kSaved;
         ++t) {
      REQUIRE(monitor.history()[t].value == fresh.history()[t].value);
    }
    CHECK(monitor.Status().breaks == 2);
    REQUIRE(monitor.standing().size() == 2);
    CHECK(monitor.standing().back().date.index == SavedMonitor::kOpenStep);

    events.clear();
    saved.Feed(monitor, 270, events);
    REQUIRE(events.size() == 3);
    CHECK(std::get<ClassificationRequest>(events[0]).announced.index == SavedMonitor::kOpenStep);
    CHECK_FALSE(std::get<ClassificationRequest>(events[0]).provisional);
    CHECK(std::get<BreakEvent>(events[1]).date.index == SavedMonitor::kLaterStep);
  }
  CHECK(archive.done());
}

TEST_CASE("A record's reader skips parts that it does not know, and keeps those that are missing") {
  std::string bytes;
  ArchiveWriter writer(bytes);
  Record(writer)(9, std::string(300, 'x'))(1, 7);
  writer(8);
  int known = 0;
  int missing = 5;
  ArchiveReader reader(bytes);
  Record(reader)(1, known)(2, missing);
  CHECK(known == 7);
  CHECK(missing == 5);
  CHECK(reader.Read<int>() == 8);
}

TEST_CASE("A monitor of a newer format is refused by name") {
  std::string bytes = Saved(Monitor());
  bytes[kVersionMark.size()] += 2;
  ArchiveReader archive(bytes);
  CHECK_THROWS_WITH(Monitor::Load(archive), Says("from a newer breakwatch"));
}

TEST_CASE("A saved monitor with any byte changed is refused, or can be run") {
  const SavedMonitor saved = SavedMonitors().at(GENERATE(1, 4));
  Monitor whole(saved.options);
  std::vector<MonitorEvent> events;
  saved.Feed(whole, SavedMonitor::kSaved, events);
  const std::string bytes = Saved(whole);
  Random random(1);
  int refused = 0;
  for (std::size_t place = 0; place < bytes.size(); ++place) {
    std::string garbled = bytes;
    garbled[place] = static_cast<char>(random());
    ArchiveReader archive(garbled);
    try {
      Monitor monitor = Monitor::Load(archive);
      const History::Entry last =
          monitor.history().empty() ? History::Entry{0, 1} : monitor.history().newest();
      for (int t = 1; t < 30; ++t) {
        monitor.Observe(last.stamp + t, 100 + random.Normal(),
                        random.Noise(monitor.history().width()), events);
      }
    } catch (const ArchiveError&) {
      ++refused;
    }
  }
  CHECK(refused > 100);
}

TEST_CASE("A break that was announced by other means is not announced again") {
  const SavedMonitor saved = SavedMonitors().front();
  Monitor monitor(saved.options);
  std::vector<MonitorEvent> events;
  saved.Feed(monitor, SavedMonitor::kOpenStep + 1, events);
  const Moment date{SavedMonitor::kOpenStep - 1, SavedMonitor::kOpenStep - 1};
  monitor.TakeAsAnnounced({date, date, date, date});
  events.clear();
  saved.Feed(monitor, SavedMonitor::kLaterStep, events);
  REQUIRE(events.size() == 1);
  CHECK(std::get<ClassificationRequest>(events[0]).announced.index == date.index);
  CHECK(monitor.Status().breaks == 2);
}

}  // namespace
}  // namespace breakwatch::testing
