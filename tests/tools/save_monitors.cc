// Writes tests/fixtures/format-N/monitors.bin to standard output.

#include <cstdio>

#include "tests/support/saved_monitors.h"

int main() {
  using namespace breakwatch;
  std::string bytes;
  ArchiveWriter archive(bytes);
  for (const testing::SavedMonitor& saved : testing::SavedMonitors()) {
    Monitor monitor(saved.options);
    std::vector<MonitorEvent> events;
    saved.Feed(monitor, testing::SavedMonitor::kSaved, events);
    monitor.Save(archive);
  }
  return std::fwrite(bytes.data(), 1, bytes.size(), stdout) == bytes.size() ? 0 : 1;
}
