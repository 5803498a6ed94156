// How a series takes values for times that it has passed.
//
// Offices revise many values at once, and half a vintage looks like a break. So revisions are
// gathered, and applied together at the series' next new value or when it is told to settle.

#include <algorithm>

#include "daemon/engine/series.h"

namespace breakwatch {

Fate Series::TakeOld(const History::Entry& entry, Context& context) {
  std::optional<History::Entry> known = monitor_.history().Find(entry.stamp);
  if (const auto place = join_ ? FindStamp(join_->waiting, entry.stamp) : std::nullopt) {
    known = known.value_or(join_->waiting[*place]);
  }
  if (!known) return Fate::kLate;
  const bool gathered = revisions_ && revisions_->contains(entry.stamp);
  if (entry.value == (gathered ? revisions_->at(entry.stamp) : known->value)) {
    return Fate::kDuplicate;
  }
  if (!revisions_) revisions_ = std::make_unique<Revisions>();
  context.unsettled.push_back(id_);
  (*revisions_)[entry.stamp] = entry.value;
  return Fate::kRevised;
}

void Series::Settle(Context& context) {
  if (outdated_) Relearn(context);
  if (join_) Resume(context);
  if (join_ && join_->regressors.empty()) join_.reset();
  if (revisions_) ApplyRevisions(context);
}

// Leaves any new events in the context's scratch.
std::vector<Announcement> Series::Revise(const std::vector<Revision>& revisions, Context& context) {
  std::vector<Announcement> withdrawn;
  try {
    for (const Announcement& gone : monitor_.Revise(revisions, context.scratch)) {
      const auto same = [&](const Announcement& made) { return made.Overlaps(gone); };
      auto found = std::ranges::find(announced_, gone.date.index,
                                     [](const Announcement& made) { return made.date.index; });
      if (found == announced_.end()) found = std::ranges::find_if(announced_, same);
      if (found == announced_.end()) continue;
      withdrawn.push_back(*found);
      announced_.erase(found);
    }
  } catch (const std::exception& error) {
    Recover(error, context);
  }
  if (!withdrawn.empty()) classified_ = false;
  return withdrawn;
}

void Series::ApplyRevisions(Context& context) {
  if (outdated_) return;
  const std::unique_ptr<Revisions> gathered = std::move(revisions_);
  const History& history = monitor_.history();
  std::vector<Revision> revisions;
  std::vector<RevisedValue> values;
  for (const auto& [stamp, value] : *gathered) {
    if (source_ != nullptr) source_->feed.Revise({stamp, value});
    if (const auto index = history.IndexOf(stamp)) {
      if (history[*index].value == value) continue;
      const Values regressors = history.Regressors(*index);
      revisions.push_back({*index, value, {regressors.begin(), regressors.end()}});
      values.push_back({{*index, stamp}, history[*index].value, value});
    } else if (const auto place = join_ ? FindStamp(join_->waiting, stamp) : std::nullopt) {
      const double before = std::exchange(join_->waiting[*place].value, value);
      const Moment expected{history.end() + static_cast<std::int64_t>(*place), stamp};
      if (before != value) values.push_back({expected, before, value});
    }
  }
  if (values.empty()) return;
  Emit(RevisionEvent(label_, values.front().at, values, "", Revise(revisions, context)), context);
  Emit(context);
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
    if (JoinRow(entry.stamp) && !std::ranges::equal(join_->row, history.Regressors(index))) {
      revisions.push_back({index, entry.value, join_->row});
    }
  }
  if (revisions.empty()) return;
  const Moment at{revisions.front().index, history[revisions.front().index].stamp};
  Emit(RevisionEvent(label_, at, {}, regressor, Revise(revisions, context)), context);
  Emit(context);
}

}  // namespace breakwatch
