#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

namespace breakwatch {

// Days since 1970, ascending.
using Holidays = std::span<const std::int32_t>;

// The time by which to look up a week's profile: on a holiday, the same time on the next Sunday.
inline std::int64_t WeekClock(std::int64_t clock, Holidays holidays) {
  constexpr std::int64_t kDay = 86'400'000'000;
  constexpr std::int64_t kFirstSunday = 3;
  if (holidays.empty()) return clock;
  const std::int64_t day = clock / kDay - (clock % kDay < 0 ? 1 : 0);
  if (!std::ranges::binary_search(holidays, day)) return clock;
  return clock + ((kFirstSunday - day) % 7 + 7) % 7 * kDay;
}

}  // namespace breakwatch
