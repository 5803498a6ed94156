// What a Group says: its event, its status and its heat map.

#include <numeric>

#include "daemon/engine/group.h"
#include "daemon/messages/labels.h"
#include "detectors/monitor/departure.h"

namespace breakwatch {

std::string Group::Time(std::int64_t stamp) const {
  return FormatStamp({calendar_.value_or(Calendar::kCounter), stamp});
}

Labels Group::SharedLabels() const {
  std::optional<Labels> shared;
  for (const auto& [id, place] : places_) {
    Labels own = LabelsIn(names_[place]);
    for (const auto& [name, text] : all_->For(names_[place]).labels) own[name] = text;
    if (!shared) shared = own;
    std::erase_if(*shared, [&](const auto& label) {
      return !own.contains(label.first) || own.at(label.first) != label.second;
    });
    if (shared->empty()) break;
  }
  return shared.value_or(Labels());
}

// Nothing if the member's own min_change and direction leave the move out.
std::optional<v1::GroupMember> Group::Describe(const GroupBreak& found,
                                               const GroupBreak::Mover& mover,
                                               const OwnIncident* own) const {
  constexpr double kPlain = 4;  // A smaller move hardly shows in one value.
  const GroupDetector::Member& state = detector_.member(mover.member);
  if (state.round != found.at) return std::nullopt;
  const MonitorOptions& options = all_->For(names_[mover.member]).monitor;
  const bool spread = found.change == Change::kVariance;
  const double deviation = state.scorer.deviation() * state.latest.spread;
  const double level = state.latest.value - state.latest.error;
  const double size = spread ? std::sqrt(std::max(mover.size + 1, 0.0)) : mover.size;
  const bool plain = (own != nullptr || std::abs(size) > kPlain) &&
                     std::abs(state.latest.error) > std::abs(size) * deviation / 2;
  double expected = spread ? deviation : level;
  double value = spread ? size * deviation : plain ? state.latest.value : level + size * deviation;
  if (!spread && !plain && std::abs(size) > kPlain) {
    // Its model follows it already.
    value = state.latest.value;
    expected = value - size * deviation;
  }
  if (own == nullptr && !Matters(value - expected, spread ? level : expected, options))
    return std::nullopt;
  v1::GroupMember member;
  member.set_series(names_[mover.member]);
  member.set_direction(value > expected ? v1::DIRECTION_UP : v1::DIRECTION_DOWN);
  member.set_size(size);
  member.set_value(InUserUnits(value, found.change, options.transform));
  member.set_expected(InUserUnits(expected, found.change, options.transform));
  member.set_since_time(Time(own != nullptr ? own->since : StampOf(found.date)));
  if (own != nullptr) member.set_incident_id(own->id);
  return member;
}

// Members with incidents of their own come first, by when those began and then by size.
v1::Event Group::EventOf(const GroupBreak& found, const Episode& episode,
                         std::vector<std::uint32_t>& named) const {
  constexpr std::size_t kListed = 20;
  std::vector<const OwnIncident*> owns(members_.size());
  for (const OwnIncident& own : own_) {
    if (own.since >= episode.from && own.since <= episode.to && Reached(own.opened) &&
        !Reached(own.closed))
      owns[own.place] = &own;
  }
  std::vector<GroupBreak::Mover> movers;
  std::vector<bool> scored(members_.size());
  for (std::size_t i = 0; const GroupBreak::Mover& mover : found.movers) {
    if (i++ < found.count || owns[mover.member] != nullptr) movers.push_back(mover);
    scored[mover.member] = true;
  }
  for (std::size_t place = 0; place < owns.size(); ++place) {
    if (owns[place] != nullptr && !scored[place]) movers.push_back({place});
  }
  std::ranges::stable_sort(movers, {}, [&](const GroupBreak::Mover& mover) {
    const OwnIncident* own = owns[mover.member];
    return own == nullptr ? std::pair(INT64_MAX, 0.0)
                          : std::pair(KeyOf(own->since), -std::abs(mover.size));
  });

  v1::Event event;
  event.set_series(name_);
  for (const GroupBreak::Mover& mover : movers) {
    std::optional<v1::GroupMember> member = Describe(found, mover, owns[mover.member]);
    if (!member) continue;
    event.set_count(event.count() + 1);
    if (named.size() == kListed) continue;
    *event.add_members() = *std::move(member);
    named.push_back(static_cast<std::uint32_t>(mover.member));
  }
  for (const auto& [name, text] : SharedLabels()) (*event.mutable_labels())[name] = text;
  AddLabels(event, settings_.labels, settings_.runbook);
  event.set_index(found.at);
  event.set_time(Time(StampOf(found.at)));
  event.set_group_size(std::max<std::uint32_t>(event.count(), rounds_.present()));
  event.mutable_covers()->set_from_time(Time(episode.from));
  event.mutable_covers()->set_to_time(Time(episode.to));
  if (learning_) event.set_learnt(true);
  return event;
}

v1::GroupStatus Group::Status() const {
  const std::int64_t rounds = detector_.table().end();
  v1::GroupStatus status;
  status.set_name(name_);
  status.set_state(detector_.monitoring() ? "monitoring" : "warming_up");
  status.set_members(places_.size());
  status.set_present(rounds_.present());
  status.set_rounds(rounds);
  status.set_waiting(rounds_.waiting());
  status.set_breaks(breaks_);
  status.set_statistic(detector_.statistic());
  status.set_threshold(detector_.Threshold(Budget()));
  status.set_false_alarm_every(Budget());
  if (rounds > 0) status.set_last_time(Time(StampOf(rounds - 1)));
  status.set_late(late_);
  status.set_open_incidents(OpenIncidents().size());
  return status;
}

v1::GroupView Group::View() const {
  constexpr std::size_t kShown = 200;
  constexpr double kClip = 4;
  constexpr double kKept = 0.9;
  const ScoreTable& table = detector_.errors();
  v1::GroupView view;
  *view.mutable_status() = Status();
  view.set_first_index(table.first());
  for (std::int64_t round = table.first(); round < table.end(); ++round)
    view.add_times(Time(StampOf(round)));

  // By the farthest that each one's fading sum of scores has been from zero, after those that
  // an incident names.
  std::vector<double> sums(members_.size());
  std::vector<double> peaks(members_.size());
  for (std::int64_t round = table.first(); round < table.end(); ++round) {
    for (std::size_t i = 0; i < sums.size(); ++i) {
      sums[i] = kKept * sums[i] + std::clamp(table.At(round, i).value_or(0), -kClip, kClip);
      if (std::abs(sums[i]) > std::abs(peaks[i])) peaks[i] = sums[i];
    }
  }
  for (const Episode& episode : episodes_) {
    for (const std::uint32_t place : episode.named) {
      if (place < peaks.size()) peaks[place] = std::abs(peaks[place]) + 1000;
    }
  }
  std::vector<std::size_t> shown(members_.size());
  std::iota(shown.begin(), shown.end(), 0);
  std::erase_if(shown, [&](std::size_t i) { return members_[i].id == 0; });
  std::ranges::stable_sort(shown, std::greater(),
                           [&](std::size_t i) { return std::abs(peaks[i]); });
  shown.resize(std::min(shown.size(), kShown));
  for (const std::size_t i : shown) {
    v1::MemberScores& row = *view.add_members();
    row.set_series(names_[i]);
    for (std::int64_t round = table.first(); round < table.end(); ++round) {
      if (!table.At(round, i)) row.add_missing(row.scores_size());
      row.add_scores(std::round(10 * table.At(round, i).value_or(0)) / 10);
    }
  }
  return view;
}

}  // namespace breakwatch
