#pragma once

#include <optional>
#include <string_view>

#include "config/stamp.h"

namespace breakwatch {

// One observation on its way to the engine, from whatever source. The name is borrowed.
struct Observation {
  std::string_view series;
  std::optional<double> value;  // Absent or NaN: missing.
  std::optional<Stamp> stamp;   // Absent: in order of arrival.
};

}  // namespace breakwatch
