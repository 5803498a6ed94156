#include "detectors/rarity/credible.h"

#include <algorithm>

namespace breakwatch {

double CredibleRarity(const Surprise& move, const Channels& channels, Values season, bool blips) {
  const Recent& recent = channels.recent();
  const std::int64_t end = recent.end();
  const bool spread = move.what == Change::kVariance;
  const std::int64_t since =
      spread ? move.from
             : recent.DateStep(move.from, move.before, move.after, channels.drift()).date;
  // A walk has no range, but its steps have.
  const auto place = [&](std::int64_t i) {
    return recent[i].level - (channels.walks() ? recent[i - 1].level
                                               : channels.drift() * static_cast<double>(i - since));
  };
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  std::int64_t repeats = 0;
  for (std::int64_t i = recent.first() + 1; i < since; ++i) {
    low = std::min(low, place(i));
    high = std::max(high, place(i));
    repeats += recent[i].level == recent[i - 1].level ? 1 : 0;
  }
  const bool still = 2 * repeats >= since - recent.first();
  const double by_age = Square(static_cast<double>(end));
  // The spread of a series that mostly stands still is that of its few blips.
  if (spread) return still ? by_age : HUGE_VAL;
  const double swing = season.empty() ? 0 : std::ranges::max(season) - std::ranges::min(season);
  const double size = move.after - move.before;
  const bool blip = blips && still && size > 0 && end - since <= tuning::kShortestWait;
  const double multiple = std::clamp(std::abs(size) / (std::max(high - low, 0.0) + swing + 1e-300),
                                     1.0, blip ? 2 : 1e6);
  // Each further value that stays out there is fresh evidence.
  const auto length = static_cast<double>(end - since);
  return by_age * length *
         std::pow(multiple, tuning::kRangePower + (blip ? 0 : std::min(length - 1, 30.0)));
}

}  // namespace breakwatch
