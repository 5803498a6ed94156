// The stage of Series that takes values for times that it has passed.

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/engine/mistyped_times.h"
#include "daemon/engine/series.h"

namespace breakwatch {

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
bool Series::RetractMistyped(const History::Entry& late, Context& context) {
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
  const auto mistyped =
      FindMistyped(history, late.stamp, last ? std::optional(last->stamp) : std::nullopt);
  if (!mistyped || outdated_) return false;
  context.failures.push_back(fmt::format(
      "series {} goes on at {}, so its {} from {} on, far ahead, {} dropped as mistyped",
      Quoted(name()), FormatStamp(StampOf(late.stamp)), mistyped->count == 1 ? "value" : "values",
      FormatStamp(StampOf(history[history.end() - mistyped->count].stamp)),
      mistyped->count == 1 ? "is" : "are"));
  context.counters.rejected += mistyped->count;

  ApplyVintage(context);
  std::int64_t count = mistyped->count;
  for (; count > 0 && join_ && !join_->waiting().empty(); --count, --context.counters.waiting)
    join_->waiting().pop_back();
  try {
    if (count > 0) announcer_.Withdraw(monitor_.Retract(count, context.events));
  } catch (const std::exception& error) {
    Recover(error, context);
  }
  announcer_.EmitEvents(monitor_, context);
  if (source_ != nullptr) source_->feed.DropAfter(late.stamp);
  // It may have been taken already, as filling the hole before the mistyped ones.
  if (last && mistyped->resumes_at_last_late && !monitor_.history().Find(last->stamp))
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

bool Series::IsNews(const History::Entry& entry) const {
  if (!arrivals_.HasPassed(entry.stamp)) return true;
  if (const auto revised = vintage_.Find(entry.stamp)) return *revised != entry.value;
  const History& history = monitor_.history();
  if (const auto known = history.Find(entry.stamp)) return known->value != entry.value;
  if (const auto place = join_ ? FindStamp(join_->waiting(), entry.stamp) : std::nullopt)
    return join_->waiting()[*place].value != entry.value;
  return history.empty() || entry.stamp > history[history.first()].stamp;
}

}  // namespace breakwatch
