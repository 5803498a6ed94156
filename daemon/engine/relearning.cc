#include "daemon/engine/relearning.h"

namespace breakwatch {

std::vector<History::Entry> UsableEntries(const History& history, const MonitorOptions& options,
                                          RegressorJoin* join, Calendar calendar) {
  std::vector<History::Entry> usable;
  for (std::int64_t index = history.first(); index < history.end(); ++index) {
    const History::Entry entry = history[index];
    if (Monitor::Refusal(entry.value, options.transform)) continue;
    if (join == nullptr || join->RowAt({calendar, entry.stamp})) usable.push_back(entry);
  }
  return usable;
}

std::vector<MonitorEvent> Relearn(Monitor& monitor, const std::vector<History::Entry>& entries,
                                  RegressorJoin* join, Calendar calendar,
                                  std::int64_t last_announced) {
  std::vector<MonitorEvent> events;
  for (const History::Entry& entry : entries) {
    const auto row = join != nullptr ? join->RowAt({calendar, entry.stamp}) : std::nullopt;
    monitor.Observe(entry.stamp, entry.value, row.value_or(Values()), events);
  }

  const std::int64_t end = monitor.history().end();
  std::vector<MonitorEvent> news;
  bool is_news = false;
  for (MonitorEvent& event : events) {
    if (auto* ready = std::get_if<ReadyEvent>(&event)) {
      ready->at = {end - 1, entries.back().stamp};
      ready->model = monitor.Status().model;
      news.push_back(event);
    } else if (const auto* found = std::get_if<BreakEvent>(&event)) {
      is_news = found->at.index >= end - monitor.options().warmup &&
                found->earliest.index > last_announced;
    }
    if (is_news && !std::holds_alternative<OutlierEvent>(event)) news.push_back(std::move(event));
  }
  return news;
}

}  // namespace breakwatch
