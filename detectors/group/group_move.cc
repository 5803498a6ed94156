#include "detectors/group/group_move.h"

#include <utility>

#include "detectors/core/values.h"

namespace breakwatch {

GroupMove::GroupMove(const GroupBreak& found, const GroupDetector& detector)
    : change_(found.change) {
  constexpr std::size_t kMostFollowed = 100;
  const std::size_t count = std::min({found.count, found.movers.size(), kMostFollowed});
  // Evenly through the movers, since the clearest of many are also the luckiest.
  for (std::size_t i = 0; i < count; ++i) {
    const auto& [member, size, evidence] =
        found.movers[i * std::min(found.count, found.movers.size()) / count];
    const GroupDetector::Member& own = detector.member(member);
    movers_.push_back({static_cast<std::uint32_t>(member), own.scorer, size, own.latest.level});
    size_ += std::min(std::abs(size), ClippedEvidence(HUGE_VAL, change_)) / CountOf(movers_) -
             size_ / CountOf(movers_);
  }
  left_ = size_;
  const double noise = 1 / std::max(CountOf(movers_), 1.0) + std::max(detector.correlation(), 0.0);
  look_ = std::clamp<double>(Square(2 * tuning::kLook) * noise / (Square(size_) + 1e-9),
                             tuning::kBack, tuning::kLongestTrial);
}

void GroupMove::Follow(const GroupDetector& detector) {
  double sum = 0;
  double count = 0;
  for (Mover& mover : movers_) {
    const GroupDetector::Member& own = detector.member(mover.member);
    if (own.round != detector.table().end() - 1) continue;
    const double level = own.latest.level;
    const double surprise =
        mover.before.SurpriseOf(level, std::exchange(mover.last, level)) / own.latest.spread;
    sum += std::copysign(1.0, mover.size) * ClippedEvidence(surprise, change_);
    ++count;
  }
  if (count == 0) return;
  ++rounds_;
  left_ += 2 * (sum / count - left_) / (look_ + 1);
}

void GroupMove::Leave(std::size_t member) {
  std::erase_if(movers_, [&](const Mover& mover) { return mover.member == member; });
}

// Chance has a hand in who is taken for a mover, so less is left of a move that stays than it had.
bool GroupMove::IsBack() const {
  constexpr double kShareLeft = 0.2;
  return movers_.empty() || (rounds_ >= look_ && left_ < kShareLeft * size_);
}

bool GroupMove::UndoneBy(const GroupBreak& later) const {
  double there = 0;
  double back = 0;
  for (const Mover& mover : movers_) {
    const auto same = std::ranges::find(later.movers, mover.member, &GroupBreak::Mover::member);
    if (same == later.movers.end()) continue;
    there += std::abs(mover.size);
    back -= std::copysign(1.0, mover.size) * same->size;
  }
  // A member that has come back within the rounds in which it was learnt afresh shows only a part.
  return later.change == change_ && back > tuning::kBackShare * there &&
         back < tuning::kOvershoot * there + CountOf(movers_);
}

bool GroupMove::Within(std::size_t members) const {
  return std::ranges::all_of(movers_, [&](const Mover& mover) { return mover.member < members; });
}

}  // namespace breakwatch
