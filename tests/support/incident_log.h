#pragma once

#include <algorithm>
#include <optional>
#include <stdexcept>
#include <vector>

#include "detectors/monitor/monitor.h"
#include "tests/support/synthetic.h"

namespace breakwatch::testing {

// All that a monitor has said of one incident.
struct Story {
  IncidentEvent opening;
  std::optional<IncidentEvent> close;
  std::vector<BreakEvent> breaks;

  std::int64_t opened() const { return opening.at.index; }
  bool Ended(IncidentEvent::Step how) const { return close && close->step == how; }
};

// Feeds a monitor the values that it has yet to see, stamped by their index, up to `end` at most.
inline void Feed(Monitor& monitor, const Series& values, std::vector<MonitorNews>& news,
                 std::int64_t end = INT64_MAX) {
  for (std::int64_t t = monitor.history().end(); t < std::min(end, std::ssize(values)); ++t)
    monitor.Observe(t, values[t], {}, news);
}

inline std::vector<MonitorNews> NewsOf(const Series& values, const MonitorOptions& options = {}) {
  Monitor monitor(options);
  std::vector<MonitorNews> news;
  Feed(monitor, values, news);
  return news;
}

// The incidents that opened at `from` or later. Throws std::logic_error if any opens twice, or is
// updated or closed while it is not open.
inline std::vector<Story> Stories(const std::vector<MonitorNews>& news, std::int64_t from = 0) {
  std::vector<Story> stories;
  const auto named = [&](const Moment& opened) {
    return std::ranges::find(stories, opened.index, &Story::opened);
  };
  for (const MonitorNews& item : news) {
    if (const auto* found = std::get_if<BreakEvent>(&item); found != nullptr && found->incident) {
      const auto story = named(*found->incident);
      if (story == stories.end()) throw std::logic_error("a break names an unknown incident");
      story->breaks.push_back(*found);
    }
    const auto* event = std::get_if<IncidentEvent>(&item);
    if (event == nullptr) continue;
    const auto story = named(event->incident.opened);
    if (event->step == IncidentEvent::Step::kOpened) {
      if (story != stories.end()) throw std::logic_error("an incident opened twice");
      stories.push_back({*event});
    } else if (story == stories.end() || story->close) {
      throw std::logic_error("news of an incident that is not open");
    } else if (event->step != IncidentEvent::Step::kUpdated) {
      story->close = *event;
    }
  }
  std::erase_if(stories, [&](const Story& story) { return story.opened() < from; });
  return stories;
}

}  // namespace breakwatch::testing
