// What a Series does when it is told to, or when the clock says so.

#include <algorithm>

#include "daemon/engine/series.h"

namespace breakwatch {

void Series::Accept(Context& context) {
  if (unsettled()) Settle(context);
  try {
    monitor_.Accept(context.events);
  } catch (const std::exception& error) {
    Recover(error, context);
  }
  announcer_.EmitEvents(monitor_, context);
  announcer_.CloseIncidents(Latest(), v1::Incident::ENDING_ACCEPTED, context);  // A silence too.
}

void Series::Amend(std::uint64_t ordinal, std::vector<Announcement> said,
                   const std::vector<Announcement>& unsaid) {
  // A break from before a reset is no longer this series'.
  const History& history = monitor_.history();
  std::erase_if(said, [&](const Announcement& made) {
    const std::int64_t index = made.at.index;
    return index < history.first() || index >= history.end() ||
           history[index].stamp != made.at.stamp;
  });
  announcer_.Amend(ordinal, said, unsaid);
  for (const Announcement& made : said) monitor_.TakeAsAnnounced(made);
  dirty_ = true;
}

bool Series::FellSilent(double now) {
  if (std::exchange(heard_, false)) last_heard_ = now;
  const std::optional<double> patience = label().settings->stale_after;
  return patience && arrivals_.latest() && !stale_ && !ended_ && now - last_heard_ >= *patience;
}

bool Series::Expired(double now) const {
  const std::optional<double> patience = label().settings->forget_after;
  return patience && now - last_heard_ >= *patience;
}

bool Series::HeldTooLong(double now) const {
  return holds() && now - last_heard_ >= configured_->reorder.value_or(0);
}

void Series::Execute(Command command, Context& context) {
  dirty_ = true;
  if (command == Command::kSettle) {
    Settle(context);
  } else if (command == Command::kStale) {
    Release(INFINITY, context);
    if (ended_ || std::exchange(stale_, true) || !arrivals_.latest()) return;
    announcer_.BeginSilence(Latest(), context);
  } else if (command == Command::kAccept) {
    Accept(context);
  } else if (command == Command::kRelease) {
    Release(INFINITY, context);
  } else {
    Clear(context);
  }
  if (command != Command::kForget) return;
  forgotten_ = true;
  if (join_) {
    for (Source* regressor : join_->sources()) std::erase(regressor->dependents, this);
  }
  join_.reset();
  source_ = nullptr;
}

void Series::Clear(Context& context) {
  announcer_.CloseIncidents(Latest(), v1::Incident::ENDING_GONE, context);
  stale_ = outdated_ = ended_ = false;
  held_ = {};
  arrivals_ = {};
  scrapers_ = {};
  last_late_.reset();
  vintage_ = {};
  announcer_.Clear();
  monitor_ = NewMonitor(TimeUnit::kCount, 0);
  if (source_ != nullptr) source_->feed.Clear();
  if (!join_) return;
  context.counters.waiting -= join_->waiting().size();
  join_->waiting().clear();
}

v1::SeriesStatus Series::Status() const {
  v1::SeriesStatus status = StatusOf(label(), monitor_);
  status.set_waiting(join_ ? join_->waiting().size() : 0);
  status.set_stale(stale_);
  if (ended_) status.set_ended(true);
  if (arrivals_.begun() && !arrivals_.stamped()) status.set_untimed(true);
  for (const v1::Event* event : OpenIncidents())
    (*status.add_incidents() = event->incident()).set_id(event->incident_id());
  return status;
}

v1::SeriesView Series::View() const {
  return ViewOf(monitor_.history(), label().calendar, monitor_.unit(),
                monitor_.options().transform);
}

}  // namespace breakwatch
