// What a Group says: its event, its status and its heat map.

#include <fmt/format.h>

#include <numeric>

#include "daemon/engine/group.h"
#include "daemon/messages/labels.h"

namespace breakwatch {
namespace {

std::string Sentence(const v1::Event& event, std::size_t members) {
  constexpr int kNamed = 3;
  std::vector<std::string> leaders;
  for (int i = 0;
       i < std::min<int>({kNamed, event.members_size(), static_cast<int>(event.count())}); ++i) {
    const v1::GroupMember& member = event.members(i);
    leaders.push_back(fmt::format("{} ({} {:.{}f} σ)", member.series(),
                                  member.size() > 0 ? "up" : "down", std::abs(member.size()),
                                  std::abs(member.size()) < 10 ? 1 : 0));
  }
  return fmt::format("{}{} of the {} series in {} moved at {}{}{}.",
                     event.count() > 1 ? "About " : "", event.count(), members, event.series(),
                     event.break_time(), event.count() > kNamed ? ", most clearly " : ": ",
                     fmt::join(leaders, ", "));
}

}  // namespace

std::string Group::TimeOf(std::int64_t round) const {
  return FormatStamp(
      {calendar_.value_or(Calendar::kCounter), stamps_[round % ScoreTable::kRounds]});
}

v1::Event Group::EventOf(const GroupBreak& found) const {
  constexpr std::size_t kListed = 20;
  v1::Event event;
  event.set_kind(v1::KIND_GROUP_BREAK);
  event.set_series(name_);
  AddLabels(event, settings_.labels, settings_.runbook);
  event.set_index(found.at);
  event.set_time(TimeOf(found.at));
  event.set_break_index(found.date);
  event.set_break_time(TimeOf(found.date));
  event.set_count(found.count);
  for (const GroupBreak::Mover& mover :
       std::span(found.movers).first(std::min(kListed, found.movers.size()))) {
    v1::GroupMember& member = *event.add_members();
    member.set_series(names_[mover.member]);
    member.set_direction(mover.size > 0 ? v1::DIRECTION_UP : v1::DIRECTION_DOWN);
    member.set_size(mover.size);
  }
  event.set_message(Sentence(event, found.movers.size()));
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
  if (rounds > 0) status.set_last_time(TimeOf(rounds - 1));
  return status;
}

v1::GroupView Group::View() const {
  constexpr std::size_t kShown = 200;
  constexpr double kClip = 4;
  constexpr double kKept = 0.9;
  const ScoreTable& table = detector_.table();
  v1::GroupView view;
  *view.mutable_status() = Status();
  view.set_first_index(table.first());
  for (std::int64_t round = table.first(); round < table.end(); ++round)
    view.add_times(TimeOf(round));

  // By the farthest that each one's fading sum of scores has been from zero.
  std::vector<double> sums(members_.size());
  std::vector<double> peaks(members_.size());
  for (std::int64_t round = table.first(); round < table.end(); ++round) {
    for (std::size_t i = 0; i < sums.size(); ++i) {
      sums[i] = kKept * sums[i] + std::clamp(table.At(round, i).value_or(0), -kClip, kClip);
      if (std::abs(sums[i]) > std::abs(peaks[i])) peaks[i] = sums[i];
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
    for (std::int64_t round = table.first(); round < table.end(); ++round)
      row.add_scores(std::round(10 * table.At(round, i).value_or(0)) / 10);
  }
  return view;
}

}  // namespace breakwatch
