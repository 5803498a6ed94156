#pragma once

#include <optional>
#include <string>

#include "detectors/core/time_zone.h"

namespace breakwatch {

// Looks up a name such as Europe/Berlin in the system's database, for the years 1970 to 2080.
std::optional<TimeZone> FindTimeZone(const std::string& name);

}  // namespace breakwatch
