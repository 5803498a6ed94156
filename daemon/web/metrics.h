#pragma once

#include <array>
#include <string>

#include "breakwatch/v1/control.pb.h"

namespace breakwatch {

// Events that this process has published, by kind.
using EventCounts = std::array<std::uint64_t, v1::Kind_ARRAYSIZE>;

// In Prometheus' text format. No metric is per series, so their number does not grow with those.
std::string MetricsText(const v1::Status& status, const EventCounts& events);

}  // namespace breakwatch
