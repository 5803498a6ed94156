#include "daemon/store/event_log.h"

#include <fmt/format.h>

#include <algorithm>

#include "daemon/engine/queries.h"

#include "daemon/runtime/random_id.h"

namespace breakwatch {
namespace {

constexpr std::size_t kInMemoryAlone = 200000;
constexpr std::size_t kInMemoryWithStore = 2000;

// Outliers and short incidents come in hundreds, and must not push out a break.
std::vector<v1::Event> Thinned(std::vector<v1::Event> events) {
  const auto drop_oldest = [&](std::optional<v1::Kind> kind, std::ptrdiff_t spared) {
    const auto chosen = [&](const v1::Event& event) { return !kind || event.kind() == kind; };
    std::ptrdiff_t excess = std::min(std::ssize(events) - std::ptrdiff_t{kEventsInView},
                                     std::ranges::count_if(events, chosen) - spared);
    std::erase_if(events, [&](const v1::Event& event) { return chosen(event) && excess-- > 0; });
  };
  drop_oldest(v1::KIND_OUTLIER, kEventsInView / 10);
  drop_oldest(v1::KIND_INCIDENT, kEventsInView / 2);
  drop_oldest(v1::KIND_CLASSIFICATION, kEventsInView / 10);
  drop_oldest(std::nullopt, 0);
  return events;
}

}  // namespace

EventLog::EventLog(Store* store, std::uint64_t keep) : store_(store), id_(RandomId()) {
  if (store != nullptr) {
    if (store->values().contains(kLogIdKey) && !store->restored())
      id_ = store->values().at(kLogIdKey);
    first_seq_ = store->FirstSeq();
    last_seq_ = store->progress().seq;
  }
  Keep(keep);
}

void EventLog::Keep(std::uint64_t keep) {
  keep_ = store_ != nullptr ? keep : std::min<std::uint64_t>(keep, kInMemoryAlone);
  if (last_seq_ >= keep_) first_seq_ = std::max(first_seq_, last_seq_ - keep_ + 1);
  const std::size_t room = store_ != nullptr ? kInMemoryWithStore : keep_;
  while (latest_.size() > room) latest_.pop_front();
}

void EventLog::Append(StoredEvent event) {
  last_seq_ = event.seq;
  latest_.push_back(std::move(event));
  Keep(keep_);
}

std::uint64_t EventLog::PlaceOf(const v1::EventsRequest& request) const {
  return std::clamp(request.since(), first_seq_ - 1, last_seq_);
}

// As many as come before any damage.
std::vector<StoredEvent> EventLog::ReadIntact(std::uint64_t since, std::size_t count) const {
  for (;; count /= 2) {
    try {
      return store_->ReadEvents(since, count);
    } catch (const DamageError&) {
      if (count <= 1) throw;
    }
  }
}

v1::EventPage EventLog::Read(const v1::EventsRequest& request) const {
  v1::EventPage page;
  page.set_first_seq(first_seq_);
  page.set_last_seq(last_seq_);
  page.set_log_id(id_);
  const std::uint64_t since = PlaceOf(request);
  const std::size_t count = std::min<std::uint64_t>(last_seq_ - since, PageSize(request.limit()));
  const std::uint64_t before_latest = last_seq_ - latest_.size();
  if (since < before_latest) {
    for (const StoredEvent& event : ReadIntact(since, count)) {
      page.add_events()->ParseFromString(event.bytes);
    }
    return page;
  }
  for (std::size_t i = 0; i < count; ++i) {
    page.add_events()->ParseFromString(latest_[since - before_latest + i].bytes);
  }
  return page;
}

// Oldest first, and many more than a view has room for.
std::vector<v1::Event> EventLog::EventsOf(SeriesId series) const {
  constexpr std::size_t kRead = 25 * kEventsInView;
  std::vector<StoredEvent> stored;
  if (store_ != nullptr) {
    stored = store_->ReadEventsOf(series, kRead);
  } else {
    for (auto at = latest_.rbegin(); at != latest_.rend() && stored.size() < kRead; ++at) {
      if (at->origin.series == series) stored.push_back(*at);
    }
    std::reverse(stored.begin(), stored.end());
  }
  std::vector<v1::Event> events;
  for (const StoredEvent& event : stored) {
    if (event.seq >= first_seq_) events.emplace_back().ParseFromString(event.bytes);
  }
  return events;
}

void EventLog::AddEventsOf(SeriesId series, v1::SeriesView& view) const {
  std::vector<v1::Event> events = EventsOf(series);
  // A series that starts afresh warms up, and then is ready again.
  const bool warming = !view.status().has_model();
  const auto start = std::find_if(events.rbegin(), events.rend(), [&](const v1::Event& event) {
    return warming ? event.kind() != v1::KIND_STALE && event.kind() != v1::KIND_REVISION &&
                         event.incident().what() != v1::Incident::WHAT_SILENCE
                   : event.kind() == v1::KIND_READY;
  });
  if (start != events.rend()) events.erase(events.begin(), start.base() - (warming ? 0 : 1));
  for (v1::Event& event : Thinned(std::move(events))) *view.add_events() = std::move(event);
}

void EventLog::AddEventsOf(SeriesId group, v1::GroupView& view) const {
  for (v1::Event& event : Thinned(EventsOf(group))) *view.add_events() = std::move(event);
}

}  // namespace breakwatch
