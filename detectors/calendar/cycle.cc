#include "detectors/calendar/cycle.h"

#include <algorithm>

#include "detectors/core/tuning.h"
#include "detectors/core/values.h"

namespace breakwatch {

namespace {

constexpr double kStopped = 0.05;  // A cycle of this size has nothing to teach its slots.
constexpr double kLargestSize = 1e9;

}  // namespace

ClockCycle::ClockCycle(std::size_t slots, double gain, double level_visits, double level)
    : slots_(slots),
      slow_level_(level),
      gain_(gain),
      level_gain_(1 / level_visits),
      level_(level) {}

// Releases before the size measured the effects from any level, and kept no mean.
void ClockCycle::FinishLoading() {
  const auto known = static_cast<double>(
      std::ranges::count_if(slots_, [](const Slot& slot) { return slot.visits() > 0; }));
  if (known_ != known) {
    known_ = known;
    mean_ = 0;
    for (const Slot& slot : slots_) mean_ += slot.effect / std::max(known, 1.0);
    slow_level_ = level_ += mean_;
  }
  ArchiveReader::Require(spread_ >= 0 && visits_ >= 0 && Within(size_, 0, kLargestSize) &&
                         Within(scaling_, 0, 1) && information_ >= 0 &&
                         AllFinite(level_, mean_, slow_level_, miss_, quiet_));
}

// Moves one slot's forecast, and no other's.
inline void ClockCycle::Blend(Slot& slot, double move) {
  const double before = slot.effect;
  slot.effect = Narrowed(before + move / size_);
  const double shift = (slot.effect - before) / known_;
  mean_ += shift;
  level_ += size_ * shift;
  swell_ += size_ * shift;
}

// If the cycle multiplies, a forecast that only adds it misses by the effect times the level's
// growth since the slots were learnt. The scaling is the recursive regression on that.
inline void ClockCycle::FollowLevel(double move, double effect, double surprise) {
  constexpr double kPriorInformation = 100;
  level_ += move;
  const double memory = gain_ / CountOf(slots_);
  slow_level_ += memory * (level_ - slow_level_);
  if (!(level_ > 2 * std::abs(move) && slow_level_ > spread_ && level_ > spread_ && spread_ > 0))
    return;
  const double gradient = effect * (1 - slow_level_ / level_) / spread_;
  information_ += Square(gradient) - memory / 4 * information_;
  scaling_ = std::clamp(
      scaling_ + gradient * surprise / spread_ / (information_ + kPriorInformation), 0.0, 1.0);
  const double size = std::min(size_ * (1 + scaling_ * move / level_), kLargestSize);
  swell_ -= (size - size_) * quiet_;
  size_ = size;
}

void ClockCycle::Learn(std::size_t index, double mean, double scatter, bool disturbed) {
  constexpr int kVisitsToClip = 3;
  constexpr int kMostVisits = 100;
  constexpr double kMostWeight = 8;
  constexpr double kTurnsToForget = 4;
  Slot& slot = slots_[index];
  const double effect = slot.visits() > 0 ? size_ * Profile(index) : 0;
  const double error = mean - level_ - effect;
  miss_ += (error - miss_) / 2;
  if (size_ < kStopped) {
    // It may yet come back as it was.
    level_ += std::min(0.5, level_gain_) * error;
    if (++stopped_for_ < kTurnsToForget * CountOf(slots_)) return;
    for (Slot& each : slots_) {
      each.effect = 0;
      each.Set(0, std::min(each.visits(), 1));
    }
    mean_ = quiet_ = stopped_for_ = 0;
    size_ = 1;
    return;
  }
  if (slot.visits() == 0) {
    ++known_;
    slot.effect = Narrowed(mean_);
    slot.Set(0, 1);
    return Blend(slot, error);
  }
  const double spread = Spread(index);
  const double limit = slot.visits() < kVisitsToClip ? HUGE_VAL : tuning::kLargestSurprise * spread;
  // If one of the first three visits is wild, their median counts. The first two lie on either side
  // of the effect, a spread apart.
  if (slot.visits() == 2 &&
      std::max<double>(slot.spread(), std::abs(error)) > tuning::kLargestSurprise * spread_) {
    const double half = slot.spread() / 2;
    const double move = std::clamp(error, -half, half);
    Blend(slot, move);
    const double nearest = std::min(std::abs(std::abs(error) - half), 2 * half);
    slot.Set(Narrowed(std::max(spread_, nearest)), kVisitsToClip);
    return;
  }
  const double surprise = std::clamp(error, -limit, limit);
  const double distance = std::max(std::abs(error), scatter);
  const double share = std::max(1 / ++visits_, 1 / CountOf(slots_));

  // The quiet slots tell most about the level.
  const double precision = spread > 0 ? Square(spread_ / spread) : 1;
  precision_ += share * (precision - precision_);
  const double weight = precision_ > 0 ? std::min(precision / precision_, kMostWeight) : 1;
  quiet_ += share * (weight * Profile(index) - quiet_);
  if (!disturbed) FollowLevel(std::min(0.5, weight * level_gain_) * surprise, effect, surprise);

  spread_ += std::max(1 / visits_, share / 2) * (distance - spread_);
  slot.Set(Narrowed(slot.spread() + std::max(1.0 / slot.visits(), gain_ / 2) *
                                        (std::min(distance, 2 * limit) - slot.spread())),
           std::min(slot.visits() + 1, kMostVisits));
  Blend(slot, std::max(1.0 / slot.visits(), gain_) * surprise);
}

void ClockCycle::Change(double level, double size, std::optional<double> scaling) {
  slow_level_ = level_ = level;
  size_ = std::clamp(size, 0.0, kLargestSize);
  scaling_ = scaling.value_or(scaling_);
  stopped_for_ = 0;
  visit_ = {.count = visit_.count};
}

}  // namespace breakwatch
