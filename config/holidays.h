#pragma once

#include <cstdint>

#include "config/keys.h"

namespace breakwatch {

// Each word is a date, a span of dates or an iCalendar file. Gives ascending days since 1970, and
// throws as Key::read does.
std::vector<std::int32_t> ReadHolidays(const Written& written);

// As dates alone, so that stored settings do not depend on any file. Each year has a line.
std::string PrintHolidays(const std::vector<std::int32_t>& holidays);

}  // namespace breakwatch
