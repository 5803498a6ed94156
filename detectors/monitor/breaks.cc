#include "detectors/monitor/breaks.h"

#include <algorithm>

namespace breakwatch {
namespace {

Break BreakOf(const Lead& lead) {
  const Finding& finding = lead.finding;
  Break found{lead.dates, finding.before, finding.after, finding.distance, finding.level};
  found.readings = lead.readings;
  found.noise = finding.estimate.scale_before;
  found.relation = finding.relation;
  return found;
}

}  // namespace

Shift Break::Describe(Transform transform) const {
  Shift shift{.change = dates.change,
              .before = InUserUnits(before, dates.change, transform),
              .after = InUserUnits(after, dates.change, transform),
              .cycle = cycle,
              .from_zero = transform != Transform::kLog && std::abs(before) < 2 * noise,
              .moved = relation.moved};
  for (std::size_t j = 0; j < relation.before.size(); ++j) {
    shift.relation_before.push_back(relation.before[j].value);
    shift.relation_after.push_back(relation.after[j].value);
    shift.errors_before.push_back(relation.before[j].standard_error);
    shift.errors_after.push_back(relation.after[j].standard_error);
  }
  return shift;
}

Break BreakLog::EndRegime(const Moment& old_start, const Lead& lead) {
  bank_.Remember(old_start, lead.finding);
  Break found = BreakOf(lead);
  found.returned_to = bank_.Recognise(lead.finding);
  return found;
}

void BreakLog::Announce(const Break& found, const std::optional<Moment>& incident,
                        const Timeline& timeline, std::vector<MonitorNews>& news) {
  const auto old = [&](const Announcement& made) {
    return made.at.index < timeline.history().first();
  };
  std::erase_if(inherited_, old);
  std::erase_if(standing_, old);
  Announcement dates = found.dates;
  dates.at = timeline.Newest();
  const Shift shift = found.Describe(timeline.transform());
  unclassified_ = {dates.date,      dates.date, dates.change,
                   shift.Percent(), incident,   DateBounds{dates.earliest, dates.latest}};
  const auto known = std::ranges::find_if(
      inherited_, [&](const Announcement& made) { return made.Overlaps(dates); });
  if (known != inherited_.end()) {
    unclassified_->announced = known->date;
    inherited_.erase(known);
    return;
  }
  standing_.push_back(dates);
  ++count_;
  news.emplace_back(BreakEvent{dates.at, dates.date, dates.earliest, dates.latest, shift,
                               found.readings, found.returned_to, incident});
}

void BreakLog::Redate(const Lead& lead, Transform transform) {
  if (!unclassified_) return;
  unclassified_->date = lead.dates.date;
  unclassified_->bounds = {lead.dates.earliest, lead.dates.latest};
  unclassified_->change = lead.dates.change;
  unclassified_->percent = BreakOf(lead).Describe(transform).Percent();
}

std::vector<Announcement> BreakLog::Rewind(std::int64_t index, const Moment& start) {
  const auto later = [&](const Announcement& made) { return made.at.index >= index; };
  const auto from = std::ranges::find_if(standing_, later);
  std::vector<Announcement> taken(from, standing_.end());
  standing_.erase(from, standing_.end());
  std::erase_if(inherited_, later);
  count_ -= std::ssize(taken);
  bank_.Reopen(start);
  if (!taken.empty()) unclassified_.reset();
  return taken;
}

void BreakLog::Substitute(const Announcement& found, const Announcement& original) {
  for (Announcement& made : standing_) {
    if (made.at.index != found.at.index) continue;
    // It keeps the new `at`, which says what a later rewind must undo.
    made = {found.at, original.date, original.earliest, original.latest, original.change};
    if (unclassified_ && &made == &standing_.back()) unclassified_->announced = original.date;
  }
}

void BreakLog::RenameIncident(const Moment& from, const Moment& to) {
  if (unclassified_ && unclassified_->incident && unclassified_->incident->index == from.index)
    unclassified_->incident = to;
}

void BreakLog::TakeAsAnnounced(const Announcement& made) {
  const auto found =
      std::ranges::find_if(standing_, [&](const Announcement& own) { return own.Overlaps(made); });
  if (found != standing_.end()) {
    Substitute(Announcement(*found), made);
    return;
  }
  const auto time = [](const Announcement& announcement) { return announcement.at.index; };
  standing_.insert(std::ranges::upper_bound(standing_, made.at.index, {}, time), made);
  inherited_.push_back(made);
  ++count_;
}

}  // namespace breakwatch
