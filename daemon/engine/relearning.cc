#include "daemon/engine/relearning.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"

namespace breakwatch {
namespace {

int WarmupOf(const Monitor& monitor) {
  const MonitorOptions& options = monitor.options();
  const History& history = monitor.history();
  if (!options.warmup_seconds || history.size() < kShortestWarmup) return options.warmup;
  const auto step = Spacing(history, history.end(), monitor.unit()).SecondsPerStep();
  return step ? InObservations(options, *step).warmup : options.warmup;
}

}  // namespace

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

std::vector<MonitorNews> Relearn(Monitor& monitor, const std::vector<History::Entry>& entries,
                                 RegressorJoin* join, Calendar calendar,
                                 std::int64_t last_announced) {
  std::vector<MonitorNews> events;
  for (const History::Entry& entry : entries) {
    const auto row = join != nullptr ? join->RowAt({calendar, entry.stamp}) : std::nullopt;
    monitor.Observe(entry.stamp, entry.value, row.value_or(Values()), events);
  }

  const std::int64_t end = monitor.history().end();
  const MonitorStatus status = monitor.Status();
  const int warmup = WarmupOf(monitor);
  std::vector<MonitorNews> news;
  bool is_news = false;
  for (MonitorNews& event : events) {
    if (auto* ready = std::get_if<ReadyEvent>(&event)) {
      ready->at = {end - 1, entries.back().stamp};
      ready->model = status.model;
      news.push_back(event);
    } else if (const auto* told = std::get_if<IncidentEvent>(&event)) {
      const auto opened = [](const Incident& incident) { return incident.opened.index; };
      if (std::ranges::count(status.incidents, opened(told->incident), opened) > 0)
        news.push_back(event);
    } else if (const auto* found = std::get_if<BreakEvent>(&event)) {
      is_news = found->at.index >= end - warmup && found->earliest.index > last_announced;
      if (is_news) news.push_back(std::move(event));
    } else if (is_news && std::holds_alternative<ClassificationRequest>(event)) {
      news.push_back(std::move(event));
    }
  }
  return news;
}

std::optional<std::string> CostOfSettings(std::string_view series, std::string_view calendar,
                                          std::int64_t unkept, const Monitor& monitor) {
  std::vector<std::string> losses;
  if (!calendar.empty() && monitor.Status().calendar != calendar)
    losses.push_back(fmt::format("its calendar, which followed the {}", calendar));
  if (unkept > 0) {
    losses.push_back(fmt::format(
        "what it had learnt of its habits from {} values that are no longer kept", unkept));
  }
  if (losses.empty()) return std::nullopt;
  return fmt::format("its new settings cost series {} {}", Quoted(series),
                     fmt::join(losses, ", and "));
}

}  // namespace breakwatch
