#include "daemon/engine/mistyped_times.h"

#include <algorithm>

namespace breakwatch {

std::optional<MistypedTimes> FindMistyped(const History& history, std::int64_t late,
                                          std::optional<std::int64_t> last_late) {
  constexpr std::int64_t kMostMistyped = 3;
  constexpr double kLeap = 10;  // In steps.
  const auto apart = [](std::int64_t from, std::int64_t to) {
    return static_cast<double>(to) - static_cast<double>(from);
  };
  std::int64_t first = history.end();
  while (first > history.first() && history[first - 1].stamp > late) {
    if (history.end() - --first > kMostMistyped) return std::nullopt;
  }
  if (first == history.end()) return std::nullopt;
  const std::int64_t count = history.end() - first;
  const double leap = apart(late, history[first].stamp);
  const bool has_past = first > history.first();
  if (first - history.first() >= 2) {
    const std::int64_t sound = history[first - 1].stamp;
    if (leap > kLeap * std::max(apart(sound, late), apart(history[first - 2].stamp, sound)))
      return MistypedTimes{count};
  }
  // Where the past shows no step, or the series comes back after a pause, two late ones must.
  if (last_late && *last_late < late && (!has_past || *last_late > history[first - 1].stamp) &&
      leap > kLeap * kLeap * apart(*last_late, late)) {
    return MistypedTimes{count, true};
  }
  return std::nullopt;
}

}  // namespace breakwatch
