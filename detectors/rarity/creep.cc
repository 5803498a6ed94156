#include "detectors/rarity/creep.h"

#include <algorithm>

#include "detectors/core/values.h"

namespace breakwatch {

void Creep::Add(std::int64_t end, double median) {
  // Revised values come again.
  for (; end_ >= end && !medians_.empty(); end_ -= kBlock) medians_.pop_back();
  if (end != end_ + kBlock) medians_.clear();
  if (medians_.size() == kMostBlocks) medians_.erase(medians_.begin());
  medians_.push_back(median);
  end_ = end;
}

std::optional<Creep::Reading> Creep::Fit(std::int64_t from) const {
  constexpr std::int64_t kFewestLevel = 8;
  constexpr std::int64_t kFewestClimbing = 4;
  const std::int64_t count =
      std::clamp<std::int64_t>((end_ - from) / kBlock, 0, std::ssize(medians_));
  if (count < kFewestLevel + kFewestClimbing) return std::nullopt;
  const Values y = Values(medians_).last(count);
  const double mean = Mean(y);
  std::optional<Reading> best;
  for (std::int64_t level = std::max(kFewestLevel, count / 2); level + kFewestClimbing <= count;
       ++level) {
    const auto x = [&](std::int64_t i) {
      return std::max(0.0, static_cast<double>(i + 1 - level));
    };
    const double last = x(count - 1);
    const double mean_x = last * (last + 1) / 2 / CountOf(y);
    const double spread = last * (last + 1) * (2 * last + 1) / 6 - CountOf(y) * Square(mean_x);
    double slope = 0;
    for (std::int64_t i = level; i < count; ++i) slope += x(i) * (y[i] - mean) / spread;
    const auto error = [&](std::int64_t i) { return y[i] - mean - slope * (x(i) - mean_x); };
    double largest = RoundingNoise(std::abs(mean));
    double persistence = 0;
    for (std::int64_t i = 0; i < count; ++i) {
      largest = std::max(largest, std::abs(error(i)));
      persistence += Square(error(i)) - (i > 0 ? Square(error(i) - error(i - 1)) : 0);
    }
    // Von Neumann's ratio is 2 for noise, and mostly below 1 for what wanders.
    const double multiple = std::abs(slope) * last / largest;
    if (!(persistence <= 0 && multiple > best.value_or(Reading()).multiple)) continue;
    best = {end_ - (count - level) * kBlock - kBlock / 2, mean - slope * mean_x, slope / kBlock,
            multiple};
  }
  return best;
}

}  // namespace breakwatch
