#include "daemon/engine/series.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/engine/relearning.h"
#include "daemon/engine/strays.h"

namespace breakwatch {
namespace {

enum Tag {
  kArrivals = 1,
  kAnnouncer,
  kStale,
  kOutdated,
  kForgotten,
  kVintage,
  kWaiting,
  kFeed,
  kMonitor,
  kScrapers,
  kLastLate,
  kType = 53,
  kEnded,
  kHeld
};

}  // namespace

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
    if (!RetractStrays({ticks, value}, context))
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

void Series::ChooseSettings() {
  const Transform transform = configured_->monitor.transform;
  announcer_.label().settings =
      retyped_ && TransformFor(type_, transform) != transform ? retyped_ : configured_;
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

inline void Series::Pass(const History::Entry& entry, Context& context) {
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

// Takes a value for a time that the series has passed.
Fate Series::TakeOld(const History::Entry& entry, bool may_revise, Context& context) {
  std::optional<History::Entry> known = monitor_.history().Find(entry.stamp);
  if (const auto place = join_ ? FindStamp(join_->waiting(), entry.stamp) : std::nullopt) {
    known = known.value_or(join_->waiting()[*place]);
  }
  if (!known) {
    // A download that is fed again reaches back beyond what is kept, but not beyond the start.
    const History& kept = monitor_.history();
    const bool dropped =
        kept.first() > 0 && !kept.empty() && entry.stamp < kept[kept.first()].stamp;
    return dropped && !arrivals_.Predates(entry.stamp) ? Fate::kDuplicate : Fate::kLate;
  }
  if (!may_revise || entry.value == vintage_.Find(entry.stamp).value_or(known->value))
    return Fate::kDuplicate;
  context.unsettled.push_back(id());
  vintage_.Add(entry.stamp, entry.value);
  return Fate::kRevised;
}

// The regressors for a late value, if it can be put in its place.
std::optional<Values> Series::RowForHole(std::int64_t stamp) {
  if (outdated_ || !monitor_.HasHole(stamp)) return std::nullopt;
  return join_ ? join_->RowAt(StampOf(stamp)) : Values();
}

Fate Series::TakeLate(const History::Entry& entry, Context& context) {
  if (!RowForHole(entry.stamp)) return Fate::kLate;
  if (vintage_.Find(entry.stamp) == entry.value) return Fate::kDuplicate;
  context.unsettled.push_back(id());
  vintage_.Add(entry.stamp, entry.value);
  return Fate::kRevised;
}

// Returns whether the late entry is the next in turn after all.
bool Series::RetractStrays(const History::Entry& late, Context& context) {
  const std::optional<History::Entry> last = std::exchange(last_late_, late);
  // Values that wait for their regressors are the latest, and are judged with the history.
  const bool waits = join_ && !join_->waiting().empty();
  std::optional<History> whole;
  if (waits) {
    constexpr std::int64_t kLatest = 8;
    const History& seen = monitor_.history();
    whole.emplace(kLatest, 0);
    for (std::int64_t i = std::max(seen.first(), seen.end() - kLatest); i < seen.end(); ++i)
      whole->Append(seen[i], {});
    const Entries& waiting = join_->waiting();
    for (auto entry = waiting.end() - std::min(kLatest, std::ssize(waiting));
         entry != waiting.end(); ++entry)
      whole->Append(*entry, {});
  }
  const History& history = whole ? *whole : monitor_.history();
  const auto strays =
      FindStrays(history, late.stamp, last ? std::optional(last->stamp) : std::nullopt);
  if (!strays || outdated_) return false;
  context.failures.push_back(fmt::format(
      "series {} goes on at {}, so its {} from {} on, far ahead, {} dropped as mistyped",
      Quoted(name()), FormatStamp(StampOf(late.stamp)), strays->count == 1 ? "value" : "values",
      FormatStamp(StampOf(history[history.end() - strays->count].stamp)),
      strays->count == 1 ? "is" : "are"));
  context.counters.rejected += strays->count;

  ApplyVintage(context);
  std::int64_t count = strays->count;
  for (; count > 0 && join_ && !join_->waiting().empty(); --count, --context.counters.waiting)
    join_->waiting().pop_back();
  try {
    if (count > 0) announcer_.Withdraw(monitor_.Retract(count, context.events));
  } catch (const std::exception& error) {
    Recover(error, context);
  }
  announcer_.EmitEvents(monitor_, context);
  if (source_ != nullptr) source_->feed.DropAfter(late.stamp);
  // It may have been taken already, as filling the hole before the strays.
  if (last && strays->resumes_at_last_late && !monitor_.history().Find(last->stamp))
    Pass(*last, context);
  last_late_.reset();
  return true;
}

void Series::ApplyVintage(Context& context) {
  if (outdated_) return;
  const History& history = monitor_.history();
  std::vector<Revision> revisions;
  std::vector<LateValue> late;
  std::vector<RevisedValue> values;
  for (const auto& [stamp, value] : vintage_.Take()) {
    if (source_ != nullptr) source_->feed.Revise({stamp, value});
    if (const auto index = history.IndexOf(stamp)) {
      if (history[*index].value == value) continue;
      const Values regressors = history.Regressors(*index);
      revisions.push_back({*index, value, {regressors.begin(), regressors.end()}});
      values.push_back({{*index + std::ssize(late), stamp}, history[*index].value, value});
    } else if (const auto place = join_ ? FindStamp(join_->waiting(), stamp) : std::nullopt) {
      const double before = std::exchange(join_->waiting()[*place].value, value);
      const Moment expected{history.end() + std::ssize(late) + static_cast<std::int64_t>(*place),
                            stamp};
      if (before != value) values.push_back({expected, before, value});
    } else if (const std::optional<Values> row = RowForHole(stamp)) {
      values.push_back({{history.PlaceOf(stamp) + std::ssize(late), stamp}, NAN, value});
      late.push_back({stamp, value, {row->begin(), row->end()}});
    }
  }
  if (values.empty()) return;
  Revise(revisions, late, values.front().at, values, "", context);
  if (source_ == nullptr) return;
  for (Series* dependent : source_->dependents) dependent->FollowRegressor(name(), context);
}

void Series::FollowRegressor(std::string_view regressor, Context& context) {
  Resume(context);
  if (outdated_) return;
  const History& history = monitor_.history();
  std::vector<Revision> revisions;
  for (std::int64_t index = history.first(); index < history.end(); ++index) {
    const History::Entry entry = history[index];
    const std::optional<Values> row = join_->RowAt(StampOf(entry.stamp));
    if (row && !std::ranges::equal(*row, history.Regressors(index))) {
      revisions.push_back({index, entry.value, {row->begin(), row->end()}});
    }
  }
  if (revisions.empty()) return;
  const Moment at{revisions.front().index, history[revisions.front().index].stamp};
  Revise(revisions, {}, at, {}, regressor, context);
}

void Series::Revise(const std::vector<Revision>& revisions, const std::vector<LateValue>& late,
                    const Moment& at, const std::vector<RevisedValue>& values,
                    std::string_view regressor, Context& context) {
  std::vector<Announcement> withdrawn;
  try {
    if (!late.empty()) announcer_.Renumber(Renumbering(monitor_.history(), late));
    withdrawn = announcer_.Withdraw(monitor_.Revise(revisions, late, context.events));
  } catch (const std::exception& error) {
    Recover(error, context);
  }
  v1::Event event = RevisionEvent(label(), at, values, regressor, withdrawn);
  event.set_latest_time(label().Time(Latest().stamp));
  announcer_.Emit(std::move(event), context);
  announcer_.EmitEvents(monitor_, context);
}

// A retuned monitor must be saved. Otherwise a recovery after two changes of settings would take it
// from the first to the last in one step, and keep what those in between had dropped.
std::optional<std::string> Series::Retune() {
  if (outdated_) return std::nullopt;
  const bool changed = monitor_.options() != settings().monitor;
  const std::string calendar(changed ? monitor_.Status().calendar : "");
  outdated_ = !monitor_.Retune({label().settings, &settings().monitor});
  dirty_ = dirty_ || changed;
  return CostOfSettings(name(), calendar, 0, monitor_);
}

std::optional<std::string> Series::Rewire(const Wiring& wiring) {
  outdated_ = outdated_ || wiring.settings->regressors != label().settings->regressors;
  configured_ = wiring.settings;
  retyped_ = wiring.retyped;
  announcer_.set_grouped(grouped_ = wiring.grouped);
  reorders_ = configured_->reorder && !wiring.derived;
  ChooseSettings();
  std::optional<std::string> cost = Retune();
  logged_ = wiring.settings->monitor.transform == Transform::kLog;

  if (source_ == nullptr && wiring.source != nullptr) {
    const History& history = monitor_.history();
    const auto append = [&](const History::Entry& entry) {
      wiring.source->feed.Append(StampOf(entry.stamp), monitor_.unit(), entry.value);
    };
    for (std::int64_t index = history.first(); index < history.end(); ++index) {
      append(history[index]);
    }
    if (join_) std::ranges::for_each(join_->waiting(), append);
  }
  source_ = wiring.source;

  if (!join_ && wiring.regressors.empty()) return cost;
  if (!join_) join_ = std::make_unique<RegressorJoin>();
  join_->Configure(wiring.regressors, wiring.join_window);
  for (Source* regressor : wiring.regressors) regressor->dependents.push_back(this);
  return cost;
}

void Series::Settle(Context& context) {
  if (outdated_) ReplaceMonitor(context);
  if (join_) Resume(context);
  if (join_ && join_->sources().empty()) join_.reset();
  if (!vintage_.empty()) ApplyVintage(context);
}

// It must wait, and new values with it, until the regressors have come as far as the history.
void Series::ReplaceMonitor(Context& context) {
  const History& history = monitor_.history();
  if (join_ && !history.empty() && join_->MustWaitFor(StampOf(history.newest().stamp))) return;
  outdated_ = false;
  if (!vintage_.empty()) context.unsettled.push_back(id());
  const Calendar calendar = arrivals_.calendar();
  const std::vector<History::Entry> usable =
      UsableEntries(history, label().settings->monitor, join_.get(), calendar);
  if (const std::int64_t dropped = history.size() - std::ssize(usable); dropped > 0) {
    context.failures.push_back(fmt::format(
        "series {} drops {} kept values, which its new transform or regressors cannot take",
        Quoted(name()), dropped));
  }
  const std::string cycle(monitor_.Status().calendar);
  const std::int64_t unkept = history.first();
  monitor_ = NewMonitor(monitor_.unit(), history.end() - std::ssize(usable));
  try {
    context.events = Relearn(monitor_, usable, join_.get(), calendar, announcer_.last_announced());
  } catch (const std::exception& error) {
    Recover(error, context);
  }
  if (auto cost = CostOfSettings(name(), cycle, unkept, monitor_))
    context.costs.push_back(*std::move(cost));
  announcer_.KeepIncidentsOf(monitor_, Latest(), context);
  announcer_.EmitEvents(monitor_, context);
}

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

bool Series::IsNews(const History::Entry& entry) const {
  if (!arrivals_.HasPassed(entry.stamp)) return true;
  if (const auto revised = vintage_.Find(entry.stamp)) return *revised != entry.value;
  const History& history = monitor_.history();
  if (const auto known = history.Find(entry.stamp)) return known->value != entry.value;
  if (const auto place = join_ ? FindStamp(join_->waiting(), entry.stamp) : std::nullopt)
    return join_->waiting()[*place].value != entry.value;
  return history.empty() || entry.stamp > history[history.first()].stamp;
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

void Series::Obey(Command command, Context& context) {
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
  for (const v1::Event* event : OpenIncidents())
    (*status.add_incidents() = event->incident()).set_id(event->incident_id());
  return status;
}

v1::SeriesView Series::View() const {
  return ViewOf(monitor_.history(), label().calendar, monitor_.unit(),
                monitor_.options().transform);
}

void Series::Persist(ArchiveWriter& archive) const {
  RecordWriter record(archive);
  record(kArrivals, arrivals_)(kAnnouncer, announcer_)(kStale, stale_)(kOutdated, outdated_);
  record(kForgotten, forgotten_)(kVintage, vintage_);
  if (scrapers_.used()) record(kScrapers, scrapers_);
  if (last_late_) record(kLastLate, last_late_);
  if (type_ != Mark::kNone) record(kType, type_);
  if (ended_) record(kEnded, ended_);
  if (holds()) record(kHeld, held_);
  if (join_) record(kWaiting, join_->waiting());
  if (source_ != nullptr) record(kFeed, source_->feed);
  record.With(kMonitor, [&](ArchiveWriter& part) { monitor_.Save(part); });
}

void Series::Persist(ArchiveReader& archive) {
  RecordReader record(archive);
  record(kArrivals, arrivals_)(kAnnouncer, announcer_)(kStale, stale_)(kOutdated, outdated_);
  record(kForgotten, forgotten_)(kVintage, vintage_);
  record(kScrapers, scrapers_)(kLastLate, last_late_);
  record(kType, type_)(kEnded, ended_)(kHeld, held_);
  ChooseSettings();
  learning_ = announcer_.learning();
  announcer_.label().calendar = arrivals_.calendar();
  record.With(kWaiting, [&](ArchiveReader& part) {
    if (!join_) join_ = std::make_unique<RegressorJoin>();
    part(join_->waiting());
  });
  if (source_ != nullptr) record(kFeed, source_->feed);
  record.With(kMonitor, [&](ArchiveReader& part) {
    monitor_ = Monitor::Load(part, {label().settings, &label().settings->monitor});
  });
  dirty_ = false;
  Retune();
  if (!forgotten_) return;
  Context unused;
  source_ = nullptr;  // The feed belongs to whichever series has the name now.
  Obey(Command::kForget, unused);
}

}  // namespace breakwatch
