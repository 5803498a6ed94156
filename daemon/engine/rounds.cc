#include "daemon/engine/rounds.h"

#include <algorithm>
#include <cmath>

namespace breakwatch {

std::deque<Rounds::Round>::iterator Rounds::PlaceOf(std::int64_t key) {
  if (open_.empty() || open_.front().key >= key) return open_.begin();
  return std::ranges::lower_bound(open_, key, {}, &Round::key);
}

void Rounds::Count(const Member& member, int times) {
  if (!member.present) return;
  present_ += times;
  const auto round = PlaceOf(member.key);
  (round != open_.end() && round->key == member.key ? round->latest : behind_) += times;
}

void Rounds::Recount() {
  present_ = behind_ = 0;
  held_ = 0;
  for (Round& round : open_) {
    round.latest = 0;
    held_ += 1 + round.values.size();
  }
  for (const Member& member : members_) Count(member, 1);
}

// Earlier releases kept the members' values as they came, which now stand for their levels.
void Rounds::ReadRawRounds(ArchiveReader& archive) {
  for (std::size_t left = archive.Length(); left > 0; --left) {
    Round& round = open_.emplace_back();
    archive(round.key, round.stamp, round.opened, round.latest);
    round.values.resize(archive.Length());
    for (GroupDetector::Value& value : round.values) {
      archive(value.member, value.level);
      ArchiveReader::Require(std::isfinite(value.value = value.level));
    }
  }
}

void Rounds::FinishLoading() {
  ArchiveReader::Require(IsIndex(turn_) && IsIndex(runs_) && IsIndex(heard_) &&
                         IsIndex(newcomers_) && std::ranges::is_sorted(open_, {}, &Round::key));
  for (const Member& member : members_) ArchiveReader::Require(IsIndex(member.heard));
  for (const Round& round : open_) {
    ArchiveReader::Require(IsIndex(round.opened));
    for (const auto& value : round.values) ArchiveReader::Require(value.member < members_.size());
  }
  Recount();
}

void Rounds::ClearMember(std::uint32_t member) {
  Count(members_[member], -1);
  members_[member] = {};
  for (Round& round : open_)
    held_ -= std::erase_if(round.values, [&](const auto& value) { return value.member == member; });
}

void Rounds::Excuse(std::uint32_t member) {
  Count(members_[member], -1);
  members_[member].present = false;
}

void Rounds::EndTurn(int wait) {
  runs_ = heard_ = 0;
  ++turn_;
  if (turn_ % (2 * std::int64_t{wait}) == 0) newcomers_ /= 2;
  for (std::uint32_t i = 0; i < members_.size(); ++i) {
    if (turn_ - members_[i].heard > wait) Excuse(i);
  }
}

bool Rounds::Add(std::uint32_t index, std::int64_t key, std::int64_t stamp,
                 const GroupDetector::Value* value, int wait) {
  Member& member = members_[index];
  Count(member, -1);

  const bool in_time = !Judged(key);
  const bool unheard = member.heard < turn_ || member.runs < 2;
  if (member.runs == 0 && closed_) ++newcomers_;
  const bool again = member.runs > 0 && member.key == key;
  member.present = true;
  member.key = key;
  if (in_time) {
    auto round = PlaceOf(key);
    if (round == open_.end() || round->key != key) {
      round = open_.insert(round, {key, stamp, turn_});
      round->values.reserve(members_.size() / open_.size());
      ++held_;
    }
    if (!again && value != nullptr) {
      round->values.push_back(*value);
      ++held_;
    }
  }
  Count(member, 1);

  member.heard = turn_;
  if (std::exchange(last_sender_, index) == index && member.runs > 0) {
    heard_ += unheard && member.runs > 1 ? 1 : 0;
    return member.runs > 1;
  }
  member.runs = member.runs > 0 ? 2 : 1;
  // Newcomers are not counted, or the first turn would end with the first of them.
  if (member.runs < 2) return false;
  heard_ += unheard ? 1 : 0;
  // If most have gone for good, the rest must not wait for ever.
  constexpr std::int64_t kLongestTurn = 100;
  if ((++runs_ >= present_ && 2 * heard_ + newcomers_ > present_) ||
      runs_ >= kLongestTurn * heard_ + present_)
    EndTurn(wait);
  return true;
}

bool Rounds::Full() const {
  constexpr std::size_t kMostHeld = 4'000'000;
  constexpr std::size_t kMostRounds = 100'000;
  return held_ > kMostHeld || open_.size() > kMostRounds;
}

std::optional<Rounds::Round> Rounds::Take(int wait) {
  while (!open_.empty() && (behind_ == 0 || turn_ - open_.front().opened > wait || Full())) {
    // A round that most have not reached is one member's haste or mistyped time. To close it would
    // make the others late.
    const bool reached = 2 * behind_ <= present_;
    Round round = std::move(open_.front());
    open_.pop_front();
    behind_ += round.latest;
    held_ -= 1 + round.values.size();
    if (!reached) continue;
    closed_ = round.key;
    return round;
  }
  return std::nullopt;
}

}  // namespace breakwatch
