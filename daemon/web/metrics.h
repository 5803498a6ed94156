#pragma once

#include <array>
#include <string>

#include "breakwatch/v1/control.pb.h"
#include "config/settings.h"

namespace breakwatch {

// Events that this process has published, by kind.
using EventCounts = std::array<std::uint64_t, v1::Kind_ARRAYSIZE>;

// In Prometheus' text format. No metric is per series, so their number does not grow with those.
// A node of a cluster gives its own share, so that a sum over the nodes is right.
std::string MetricsText(const v1::Status& status, const EventCounts& events);

// The same for a list of bands. Each has the labels that an alert of its series would have.
std::string BandsText(const v1::SeriesList& list, const Settings& settings);

}  // namespace breakwatch
