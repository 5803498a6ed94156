#include "daemon/report/digest.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "daemon/messages/incident_sentences.h"
#include "daemon/messages/json_writer.h"
#include "daemon/report/since.h"
#include "daemon/report/yardstick.h"

namespace breakwatch {
namespace {

using News = v1::News;
using Events = std::vector<v1::Event>;

constexpr std::size_t kLinesShown = 3;
constexpr int kValuesBefore = 48;  // A chart has these at least, and twice the period's.

// Drops the events from before the period. A release revises old values before it adds a new one,
// so revisions count from the last observation before the period.
void KeepPeriod(Events& events, const Stamp& since, const v1::SeriesView& view, int start) {
  const auto first = std::ranges::find_if(events, [&](const v1::Event& event) {
    return Reaches(TimeOfTelling(event), since) ||
           (start > 0 && start < view.times_size() && event.latest_time() == view.times(start - 1));
  });
  events.erase(events.begin(), first);
}

std::string Words(std::string name) {
  std::ranges::replace(name, '_', ' ');
  return name;
}

// A line for each thing that happened: an incident and its break or outlier are one thing.
void TellEvents(const Events& events, const Yardstick& yardstick, Story& story) {
  std::map<std::string, const v1::Event*> latest;
  std::set<std::string> opened;
  std::set<std::string> broken;
  for (const v1::Event& event : events) {
    if (event.kind() == v1::KIND_BREAK) broken.insert(event.incident_id());
    if (!event.has_incident()) continue;
    latest[event.incident_id()] = &event;
    if (!event.incident().has_ending()) opened.insert(event.incident_id());
  }
  std::map<std::string, double> sizes;
  for (auto event = events.begin(); event != events.end(); ++event) {
    const std::string& id = event->incident_id();
    const auto tell = [&](News::Topic topic, std::string label, double size) {
      story.lines.push_back(
          {topic, size, TimeOfTelling(*event), std::move(label), event->message()});
    };
    const auto withdraws = [&](const v1::Event& later) {
      return std::ranges::count(later.withdrawn(), event->break_time(),
                                &v1::WithdrawnBreak::break_time) > 0;
    };
    const double size = yardstick.SizeOf(*event);
    if (event->kind() == v1::KIND_BREAK) {
      if (std::any_of(event, events.end(), withdraws)) continue;
      tell(News::TOPIC_MOVED, "break", size);
      story.breaks.push_back(event->break_time());
    } else if (event->kind() == v1::KIND_REVISION) {
      tell(News::TOPIC_REVISED, "revision", size);
    } else if (event->kind() == v1::KIND_OUTLIER && !opened.contains(id)) {
      tell(News::TOPIC_MOVED, "outlier", size);
    } else if (event->has_incident() && event->incident().has_ending()) {
      tell(News::TOPIC_ENDED, "over", sizes.contains(id) ? 0 : size);
    } else if (event->has_incident() && !broken.contains(id)) {
      // An update takes the place of the opening.
      const auto updates = [&](const v1::Event& later) {
        return later.incident_id() == id && later.incident().state() == v1::Incident::STATE_UPDATED;
      };
      sizes[id] = std::max(sizes[id], size);
      const bool gone = latest[id]->incident().ending() == v1::Incident::ENDING_WITHDRAWN;
      if (!gone && std::none_of(event + 1, events.end(), updates))
        tell(News::TOPIC_MOVED, "incident", sizes[id]);
    }
  }
}

// Only the net change counts: a verdict that came and went is no news.
void TellVerdict(const Events& events, Story& story) {
  const v1::Event* first = nullptr;
  const v1::Event* last = nullptr;
  for (const v1::Event& event : events) {
    if (!event.has_verdict()) continue;
    if (first == nullptr) first = &event;
    last = &event;
  }
  if (first == nullptr || !first->has_previous_verdict()) return;
  if (first->previous_verdict() == last->verdict()) return;
  story.news.set_previous_verdict(first->previous_verdict());
  story.news.set_verdict(last->verdict());
  const auto name = [](v1::Verdict verdict) { return Words(EnumWord(v1::Verdict_Name(verdict))); };
  story.lines.push_back({News::TOPIC_VERDICT, 0, last->time(), "verdict",
                         fmt::format("From {} to {}. {}", name(first->previous_verdict()),
                                     name(last->verdict()), last->message())});
}

void TellOngoing(const Events& events, const v1::SeriesStatus& status, const Yardstick& yardstick,
                 Story& story) {
  *story.news.mutable_incidents() = status.incidents();
  for (const v1::Incident& incident : status.incidents()) {
    if (std::ranges::count(events, incident.id(), &v1::Event::incident_id) > 0) continue;
    story.lines.push_back({News::TOPIC_ONGOING, yardstick.SizeOf(incident), incident.since_time(),
                           "open", IncidentPhrase(incident, yardstick.transform()) + "."});
  }
}

void Chart(const v1::SeriesView& view, int start, Story& story) {
  const auto& values = view.increases().empty() ? view.values() : view.increases();
  const int from = std::max(start - std::max(kValuesBefore, 2 * (values.size() - start)), 0);
  story.times.assign(view.times().begin() + from, view.times().end());
  story.values.assign(values.begin() + from, values.end());
  story.start = start - from;
}

// Every topic keeps its largest line, so that a revision is not crowded out by breaks.
void Conclude(Story story, Events& events, Digest& digest) {
  std::vector<Story::Line> all = std::exchange(story.lines, {});
  std::ranges::stable_sort(
      all, {}, [](const Story::Line& line) { return std::pair(line.topic, -line.size); });
  for (Story::Line& line : all) {
    const bool shown = story.lines.size() < kLinesShown || story.lines.back().topic != line.topic;
    if (shown) story.lines.push_back(std::move(line));
  }
  story.untold = all.size() - story.lines.size();
  story.news.set_topic(story.lines.front().topic);
  story.news.set_size(story.lines.front().size);
  story.news.set_message(story.lines.front().text);
  for (v1::Event& event : events) *story.news.add_events() = std::move(event);
  digest.stories.push_back(std::move(story));
}

Story StoryOf(const v1::SeriesStatus& status, const v1::SeriesView& view,
              const std::optional<Stamp>& since, Events& events) {
  // Without a time, the period begins with the first event.
  const std::optional<Stamp> from =
      since || events.empty() ? since : ParseStamp(TimeOfTelling(events.front()));
  const auto earlier = [&](const std::string& time) { return !from || !Reaches(time, *from); };
  const int start =
      static_cast<int>(std::ranges::partition_point(view.times(), earlier) - view.times().begin());
  if (since) KeepPeriod(events, *since, view, start);

  const Yardstick yardstick(view, start, status.model().transform());
  Story story;
  story.news.set_series(status.series());
  if (status.has_last_time()) story.news.set_last_time(status.last_time());
  if (status.has_last_value()) story.news.set_last_value(status.last_value());
  if (!view.increases().empty()) story.transform = Words(status.model().transform());
  TellEvents(events, yardstick, story);
  TellVerdict(events, story);
  TellOngoing(events, status, yardstick, story);
  Chart(view, start, story);
  return story;
}

Story StoryOfGroup(const Events& events) {
  Story story;
  story.news.set_series(events.front().series());
  for (const v1::Event& event : events) {
    double size = 0;
    for (const v1::GroupMember& member : event.members()) size = std::hypot(size, member.size());
    story.lines.push_back({News::TOPIC_MOVED, size, event.time(), "group break", event.message()});
  }
  return story;
}

}  // namespace

std::string_view HeadingOf(News::Topic topic) {
  constexpr std::array kHeadings = {
      "", "Breaks and incidents", "Changes of verdict", "Revisions", "Over", "Still open"};
  return kHeadings.at(topic);
}

std::string Digest::Title() const { return fmt::format("What has changed {}", period); }

std::string Digest::Summary() const {
  const auto count = [&](News::Topic topic) {
    return std::ranges::count_if(stories, [&](const Story& story) {
      return std::ranges::count(story.lines, topic, &Story::Line::topic) > 0;
    });
  };
  std::vector<std::string> parts;
  const auto add = [&](std::size_t number, std::string_view what) {
    if (number > 0) parts.push_back(fmt::format("{} {}", number, what));
  };
  add(count(News::TOPIC_MOVED), "moved");
  add(count(News::TOPIC_VERDICT), "with a new verdict");
  add(count(News::TOPIC_REVISED), "revised");
  add(count(News::TOPIC_ENDED), "with an incident that ended");
  add(count(News::TOPIC_ONGOING), "with an older one still open");
  add(quiet.size(), "without news");
  add(unheard.size(), "without a new value");
  add(warming_up.size(), "still warming up");
  const std::size_t all = stories.size() + quiet.size() + unheard.size() + warming_up.size();
  return fmt::format("{} series in {}{}{}.", all, source, all > 0 ? ": " : "",
                     fmt::join(parts, ", "));
}

void Digester::Add(const v1::Event& event) {
  const bool within = !since_ || Reaches(TimeOfTelling(event), *since_);
  if (event.kind() == v1::KIND_GROUP_BREAK || event.has_covers()) {
    if (within && !event.has_incident()) group_events_[event.series()].push_back(event);
  } else if (within || event.has_latest_time() || events_.contains(event.series())) {
    events_[event.series()].push_back(event);
  }
}

Digest Digester::Finish(const std::vector<v1::SeriesStatus>& series, const Viewer& view) {
  Digest digest;
  for (const v1::SeriesStatus& status : series) {
    Events& events = events_[status.series()];
    Story story;
    if (!events.empty() || !status.incidents().empty())
      story = StoryOf(status, view(status.series()), since_, events);
    if (!story.lines.empty()) {
      Conclude(std::move(story), events, digest);
    } else if (since_ && !Reaches(status.last_time(), *since_)) {
      digest.unheard.push_back(status.series());
    } else {
      (status.has_model() ? digest.quiet : digest.warming_up).push_back(status.series());
    }
  }
  for (auto& [name, events] : group_events_) Conclude(StoryOfGroup(events), events, digest);
  std::ranges::stable_sort(digest.stories, {}, [](const Story& story) {
    return std::pair(story.news.topic(), -story.news.size());
  });
  return digest;
}

}  // namespace breakwatch
