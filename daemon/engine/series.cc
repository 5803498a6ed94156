// The path of each observation through a series. The other series_*.cc files have revisions, new
// settings, reports and storage.

#include "daemon/engine/series.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"

namespace breakwatch {

Series::Series(SeriesId id, std::string name, const Wiring& wiring)
    : monitor_(std::shared_ptr<const MonitorOptions>(wiring.settings, &wiring.settings->monitor)),
      id_(id),
      label_{std::move(name), Calendar::kCounter, wiring.settings} {
  Rewire(wiring);
}

Monitor Series::NewMonitor(TimeUnit unit, std::int64_t first) const {
  return Monitor({label_.settings, &label_.settings->monitor}, unit, first);
}

void Series::Begin(const std::optional<Stamp>& first) {
  begun_ = true;
  stamped_ = first.has_value();
  label_.calendar = calendar_ = first.value_or(Stamp()).calendar;
  monitor_ = NewMonitor(UnitOf(first.value_or(Stamp())), 0);
}

// Moves `latest_` to the observation if it is to be monitored.
Fate Series::Admit(const Observation& observation, Context& context) {
  const std::optional<Stamp>& stamp = observation.stamp;
  const double value = observation.value.value_or(NAN);
  const bool missing = std::isnan(value);
  const Transform transform = logged_ ? Transform::kLog : Transform::kNone;
  if (const auto refusal = missing ? std::nullopt : Monitor::Refusal(value, transform))
      [[unlikely]] {
    if (!stamped_ && !stamp) ++arrivals_;
    context.reason = fmt::format("{} ({})", *refusal, value);
    return Fate::kRejected;
  }
  if (!begun_) [[unlikely]] {
    Begin(stamp);
  }
  if (stamp && !(stamped_ && SameTicks(stamp->calendar, calendar_))) [[unlikely]] {
    context.reason =
        fmt::format("its time {} is {}, but the series began with {}", FormatStamp(*stamp),
                    Describe(stamp->calendar), stamped_ ? Describe(calendar_) : "no time at all");
    return Fate::kRejected;
  }
  // Among stamped observations one without a stamp goes straight after the latest.
  const std::int64_t ticks = stamp ? stamp->ticks : stamped_ ? latest_.value_or(0) : arrivals_++;
  if (missing) return Fate::kMissing;
  if (stamp && latest_ && ticks <= *latest_) [[unlikely]] {
    return TakeOld({ticks, value}, context);
  }
  if (revisions_) [[unlikely]] {
    ApplyRevisions(context);
  }
  if (stamp && stamp->calendar > calendar_) label_.calendar = calendar_ = stamp->calendar;
  latest_ = ticks;
  return Fate::kAccepted;
}

Fate Series::Take(const Observation& observation, Context& context) {
  dirty_ = true;
  if (outdated_) [[unlikely]] {
    Settle(context);
  }
  const Fate fate = Admit(observation, context);
  if (fate != Fate::kAccepted) {
    context.counters.Count(fate);
    return fate;
  }
  heard_ = true;
  stale_ = false;
  const History::Entry entry{latest_.value_or(0), observation.value.value_or(0)};
  if (join_) {
    join_->waiting.push_back(entry);
    ++context.counters.waiting;
    Resume(context);
  } else {
    Observe(entry, {}, context);
  }
  if (source_ != nullptr) {
    source_->feed.Append({calendar_, entry.stamp}, monitor_.unit(), entry.value);
    for (Series* dependent : source_->dependents) dependent->Resume(context);
  }
  return fate;
}

bool Series::RegressorsSettled(std::int64_t stamp) const {
  return std::ranges::all_of(join_->regressors, [&](const Source* regressor) {
    return regressor->feed.Settled({calendar_, stamp});
  });
}

// Fills the join's row with the regressors at this time, and returns whether all have a value.
bool Series::JoinRow(std::int64_t stamp) {
  join_->row.clear();
  for (const Source* regressor : join_->regressors) {
    if (const auto value = regressor->feed.At({calendar_, stamp})) join_->row.push_back(*value);
  }
  return join_->row.size() == join_->regressors.size();
}

// Monitors the observations whose regressors have now come or been passed.
void Series::Resume(Context& context) {
  dirty_ = true;
  if (outdated_) Relearn(context);
  auto& [regressors, window, waiting, row] = *join_;
  while (!outdated_ && !waiting.empty()) {
    const History::Entry entry = waiting.front();
    if (waiting.size() <= window && !RegressorsSettled(entry.stamp)) return;
    if (revisions_ && revisions_->contains(entry.stamp)) {
      ApplyRevisions(context);  // A value that is known to be wrong must raise nothing.
      continue;
    }
    waiting.pop_front();
    --context.counters.waiting;
    // A value may have been waiting since before the transform was set.
    if (JoinRow(entry.stamp) && !Monitor::Refusal(entry.value, monitor_.options().transform)) {
      Observe(entry, row, context);
    } else {
      ++context.counters.missing;
    }
  }
}

void Series::Observe(const History::Entry& entry, Values regressors, Context& context) {
  ++context.counters.accepted;
  try {
    monitor_.Observe(entry.stamp, entry.value, regressors, context.scratch);
  } catch (const std::exception& error) {
    Recover(error, context);
  }
  if (!context.scratch.empty()) Emit(context);
}

// A fault in one series must not stop the others, nor recur at every restart.
void Series::Recover(const std::exception& error, Context& context) {
  if (dynamic_cast<const std::bad_alloc*>(&error) != nullptr) throw std::bad_alloc();
  context.failures.push_back(fmt::format("series {} warms up again, after an internal error: {}",
                                         Quoted(name()), error.what()));
  monitor_ = NewMonitor(monitor_.unit(), monitor_.history().end());
}

void Series::Emit(v1::Event event, Context& context) {
  context.outputs.push_back({{id_, ++outputs_}, std::move(event)});
}

// A break is muted by its date, not by when it was found: one that begins in a maintenance window
// stays quiet however late it shows, and one from before the window is not lost to it.
void Series::Emit(Context& context) {
  const std::optional<double> step = monitor_.spacing().SecondsPerStep();
  for (MonitorEvent& event : context.scratch) {
    if (const auto* ready = std::get_if<ReadyEvent>(&event)) {
      Emit(ToEvent(label_, *ready), context);
    } else if (const auto* found = std::get_if<BreakEvent>(&event)) {
      if (Muted(label_, found->date)) continue;
      std::erase_if(announced_, [&](const Announcement& old) {
        return old.at.index < monitor_.history().first();
      });
      announced_.push_back(
          {found->at, found->date, found->earliest, found->latest, found->shift.change});
      Emit(ToEvent(label_, *found, NameOfStep(step)), context);
    } else if (const auto* outlier = std::get_if<OutlierEvent>(&event)) {
      if (!Muted(label_, outlier->at)) Emit(ToEvent(label_, *outlier), context);
    } else if (auto& request = std::get<ClassificationRequest>(event);
               !Muted(label_, request.announced)) {
      auto job = std::make_shared<ClassificationJob>(ClassificationJob{
          label_, step, PackedRequest(std::move(request)), !std::exchange(classified_, true)});
      context.outputs.push_back({{id_, ++outputs_}, std::move(job)});
    }
  }
  context.scratch.clear();
}

bool Series::FellSilent(double now) {
  if (std::exchange(heard_, false)) last_heard_ = now;
  const std::optional<double> patience = label_.settings->stale_after;
  return patience && latest_ && !stale_ && now - last_heard_ >= *patience;
}

void Series::Obey(Command command, Context& context) {
  dirty_ = true;
  if (command == Command::kSettle) {
    Settle(context);
  } else if (command == Command::kStale) {
    if (std::exchange(stale_, true) || !latest_) return;
    const Moment last{std::max<std::int64_t>(monitor_.history().end() - 1, 0), latest_.value_or(0)};
    Emit(StaleEvent(label_, last, label_.settings->stale_after.value_or(0)), context);
  } else {
    Clear(context);
  }
  if (command != Command::kForget) return;
  forgotten_ = true;
  if (join_) {
    for (Source* regressor : join_->regressors) std::erase(regressor->dependents, this);
  }
  join_.reset();
  source_ = nullptr;
}

void Series::Clear(Context& context) {
  begun_ = stamped_ = stale_ = outdated_ = classified_ = false;
  arrivals_ = 0;
  latest_.reset();
  announced_.clear();
  revisions_.reset();
  monitor_ = NewMonitor(TimeUnit::kCount, 0);
  if (source_ != nullptr) source_->feed.Clear();
  if (!join_) return;
  context.counters.waiting -= join_->waiting.size();
  join_->waiting.clear();
}

}  // namespace breakwatch
