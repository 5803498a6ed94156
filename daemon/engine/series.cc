// The way of a new observation through a Series.

#include "daemon/engine/series.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"

namespace breakwatch {

Series::Series(SeriesId id, std::string name, const Wiring& wiring)
    : monitor_(std::shared_ptr<const MonitorOptions>(wiring.settings, &wiring.settings->monitor)),
      announcer_(id, {std::move(name), Calendar::kCounter, wiring.settings}) {
  Rewire(wiring);
}

Monitor Series::NewMonitor(TimeUnit unit, std::int64_t first) const {
  return Monitor({label().settings, &label().settings->monitor}, unit, first);
}

Moment Series::Latest() const {
  return {std::max<std::int64_t>(monitor_.history().end() - 1, 0), arrivals_.latest().value_or(0)};
}

// Moves the arrivals on to the observation if it is to be monitored.
Fate Series::Admit(const Observation& observation, Context& context) {
  const std::optional<Stamp>& stamp = observation.stamp;
  const double value = observation.value.value_or(NAN);
  const bool missing = std::isnan(value);
  const Transform transform = logged_ ? Transform::kLog : Transform::kNone;
  if (const auto refusal = missing ? std::nullopt : Monitor::Refusal(value, transform))
      [[unlikely]] {
    arrivals_.Place(stamp);
    context.reason = fmt::format("{} ({})", *refusal, value);
    return Fate::kRejected;
  }
  if (!arrivals_.begun()) [[unlikely]] {
    if (const auto why = RefusalOf(UnitOf(stamp.value_or(Stamp())), settings().monitor.transform)) {
      context.reason = *why;
      return Fate::kRejected;
    }
    arrivals_.Begin(stamp);
    announcer_.label().calendar = arrivals_.calendar();
    monitor_ = NewMonitor(UnitOf(stamp.value_or(Stamp())), 0);
  }
  if (stamp && !arrivals_.Suits(*stamp)) [[unlikely]] {
    context.reason = arrivals_.Mismatch(*stamp);
    return Fate::kRejected;
  }
  const std::int64_t ticks = arrivals_.Place(stamp);
  if (missing) return Fate::kMissing;
  if (stamp && arrivals_.HasPassed(ticks)) [[unlikely]] {
    const Fate fate = TakeOld({ticks, value}, observation.scraper == 0, context);
    if (fate != Fate::kLate) return fate;
    if (!RetractMistyped({ticks, value}, context))
      return observation.scraper == 0 ? TakeLate({ticks, value}, context) : fate;
  }
  if (observation.scraper != 0 && !scrapers_.Take(observation.scraper, ticks, monitor_.history()))
    return Fate::kDuplicate;
  if (!vintage_.empty()) [[unlikely]] {
    ApplyVintage(context);
  }
  if (stamp && arrivals_.Refine(stamp->calendar)) announcer_.label().calendar = stamp->calendar;
  arrivals_.MoveTo(ticks);
  return Fate::kAccepted;
}

Fate Series::Take(const Observation& observation, Context& context) {
  dirty_ = true;
  if (reorders_ && !observation.learn && Hold(observation, context)) [[unlikely]] {
    return observation.value && !std::isnan(*observation.value) ? Fate::kAccepted : Fate::kMissing;
  }
  return TakeInTurn(observation, context);
}

// What is going to be refused or is too late already gets its answer at once.
bool Series::Hold(const Observation& observation, Context& context) {
  const Stamp stamp = observation.stamp.value_or(Stamp());
  const double value = observation.value.value_or(NAN);
  if (stamp.calendar != Calendar::kInstant || arrivals_.HasPassed(stamp.ticks) ||
      (arrivals_.begun() && !arrivals_.Suits(stamp)) ||
      (!std::isnan(value) && Monitor::Refusal(value, logged_ ? Transform::kLog : Transform::kNone)))
    return false;
  heard_ = true;
  held_.Add(observation);
  Release(static_cast<double>(stamp.ticks) - 1e6 * configured_->reorder.value_or(0), context);
  return true;
}

void Series::Release(double until, Context& context) {
  while (const std::optional<Observation> next = held_.Take(until)) TakeInTurn(*next, context);
}

// One failed scrape brings a marker too, so the series keeps all that it has learnt.
void Series::End(const Observation& marker, Context& context) {
  if (!marker.stamp || !arrivals_.Suits(*marker.stamp) ||
      arrivals_.HasPassed(marker.stamp->ticks) || !scrapers_.Leads(marker.scraper))
    return;
  ended_ = true;
  stale_ = false;
  announcer_.CloseIncidents(Latest(), v1::Incident::ENDING_GONE, context);
  if (grouped_) announcer_.TellGroups(MemberNews::Kind::kEnded, context);
}

Fate Series::TakeInTurn(const Observation& observation, Context& context) {
  if (observation.mark == Mark::kEnd) [[unlikely]] {
    End(observation, context);
  } else if (observation.mark != Mark::kNone && observation.mark != type_) [[unlikely]] {
    type_ = observation.mark;
    ChooseSettings();
    Retune();
  }
  if (outdated_) [[unlikely]] {
    Settle(context);
  }
  if (observation.learn != learning_) [[unlikely]] {
    announcer_.SetLearning(learning_ = observation.learn, arrivals_.latest());
  }
  const Fate fate = Admit(observation, context);
  if (fate != Fate::kAccepted) {
    context.counters.Count(fate);
    // Its groups need not wait for a value that is missing.
    const std::optional<Stamp>& stamp = observation.stamp;
    if (grouped_ && (fate == Fate::kMissing || fate == Fate::kRejected) &&
        observation.scraper == 0 && !(stamp && arrivals_.HasPassed(stamp->ticks)))
      announcer_.TellGroups(MemberNews::Kind::kNoValue, context).stamp = stamp;
    return fate;
  }
  heard_ = true;
  const std::int64_t stamp = arrivals_.latest().value_or(0);
  if (std::exchange(stale_, false)) [[unlikely]] {
    announcer_.EndSilence({monitor_.history().end(), stamp}, context);
  }
  Pass({stamp, observation.value.value_or(0)}, context);
  if (std::exchange(ended_, false)) [[unlikely]] {
    announcer_.ReopenIncidents(monitor_, Latest(), context);
  }
  return fate;
}

void Series::Pass(const History::Entry& entry, Context& context) {
  if (join_) {
    join_->waiting().push_back(entry);
    ++context.counters.waiting;
    Resume(context);
  } else {
    Observe(entry, {}, context);
  }
  if (source_ != nullptr) {
    source_->feed.Append(StampOf(entry.stamp), monitor_.unit(), entry.value);
    for (Series* dependent : source_->dependents) dependent->Resume(context);
  }
}

// Monitors the observations whose regressors have now come or been passed.
void Series::Resume(Context& context) {
  dirty_ = true;
  if (outdated_) ReplaceMonitor(context);
  Entries& waiting = join_->waiting();
  while (!outdated_ && !waiting.empty()) {
    const History::Entry entry = waiting.front();
    if (join_->MustWaitFor(StampOf(entry.stamp))) return;
    if (vintage_.Find(entry.stamp)) {
      ApplyVintage(context);  // A value that is known to be wrong must raise nothing.
      continue;
    }
    waiting.pop_front();
    --context.counters.waiting;
    // A value may have been waiting since before the transform was set.
    const std::optional<Values> row = join_->RowAt(StampOf(entry.stamp));
    if (row && !Monitor::Refusal(entry.value, monitor_.options().transform)) {
      Observe(entry, *row, context);
    } else {
      ++context.counters.missing;
    }
  }
}

void Series::Observe(const History::Entry& entry, Values regressors, Context& context) {
  ++context.counters.accepted;
  try {
    monitor_.Observe(entry.stamp, entry.value, regressors, context.events);
  } catch (const std::exception& error) {
    Recover(error, context);
  }
  if (!context.events.empty()) announcer_.EmitEvents(monitor_, context);
  if (grouped_) announcer_.TellGroups(monitor_, arrivals_.stamped(), context);
  if (VerdictWatch::MayBeDue(monitor_)) [[unlikely]] {
    announcer_.ReviewVerdict(monitor_, context);
  }
}

// A fault in one series must not stop the others, nor recur at every restart.
void Series::Recover(const std::exception& error, Context& context) {
  if (dynamic_cast<const std::bad_alloc*>(&error) != nullptr) throw std::bad_alloc();
  context.failures.push_back(fmt::format("series {} warms up again, after an internal error: {}",
                                         Quoted(name()), error.what()));
  monitor_ = NewMonitor(monitor_.unit(), monitor_.history().end());
  announcer_.EmitEvents(monitor_, context);
  announcer_.KeepIncidentsOf(monitor_, Latest(), context);
}

}  // namespace breakwatch
