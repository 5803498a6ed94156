#include "detectors/calendar/cycle.h"

#include <algorithm>

#include "detectors/core/tuning.h"
#include "detectors/core/values.h"

namespace breakwatch {

Cycle::Cycle(std::size_t slots, double gain, double level_visits, double level)
    : slots_(slots), gain_(gain), level_gain_(1 / level_visits), level_(level) {}

double Cycle::MeanEffect() const {
  double sum = 0;
  double known = 0;
  for (const Slot& slot : slots_) {
    sum += slot.effect;
    known += slot.visits() > 0 ? 1 : 0;
  }
  return sum / std::max(known, 1.0);
}

void Cycle::Learn(std::size_t index, double mean, double scatter) {
  constexpr int kVisitsToClip = 3;
  constexpr int kMostVisits = 100;
  constexpr double kMostWeight = 8;
  Slot& slot = slots_[index];
  if (slot.visits() == 0) {
    slot.effect = Narrowed(mean - level_);
    slot.Set(0, 1);
    return;
  }
  const double spread = Spread(index);
  const double error = mean - level_ - slot.effect;
  const double limit = slot.visits() < kVisitsToClip ? HUGE_VAL : tuning::kLargestSurprise * spread;
  const double surprise = std::clamp(error, -limit, limit);
  const double distance = std::max(std::abs(error), scatter);
  const double share = std::max(1 / ++visits_, 1 / CountOf(slots_));

  // The quiet slots tell most about the level.
  const double precision = spread > 0 ? Square(spread_ / spread) : 1;
  precision_ += share * (precision - precision_);
  const double weight = precision_ > 0 ? std::min(precision / precision_, kMostWeight) : 1;
  level_ += std::min(0.5, weight * level_gain_) * surprise;

  spread_ += std::max(1 / visits_, share / 2) * (distance - spread_);
  slot.Set(Narrowed(slot.spread() + std::max(1.0 / slot.visits(), gain_ / 2) *
                                        (std::min(distance, 2 * limit) - slot.spread())),
           std::min(slot.visits() + 1, kMostVisits));
  slot.effect = Narrowed(slot.effect + std::max(1.0 / slot.visits(), gain_) * surprise);
}

}  // namespace breakwatch
