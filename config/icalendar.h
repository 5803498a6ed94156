#pragma once

#include <chrono>
#include <set>
#include <string>

namespace breakwatch {

inline constexpr std::chrono::days kLongestHoliday{366};

// The days that the events of an iCalendar text (RFC 5545) take up. Events repeat until the end of
// 2080, as far as time zones are known. Throws std::invalid_argument, starting with "NAME:LINE: ".
std::set<std::chrono::sys_days> DaysOfCalendar(std::string_view text, const std::string& name);

}  // namespace breakwatch
