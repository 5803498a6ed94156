#pragma once

#include <optional>
#include <string>

#include "breakwatch/v1/event.pb.h"

namespace breakwatch {

// The `message` of a group's break or of any event of its incident, worded from the other fields.
// `gap` is the time between rounds, in seconds.
std::string GroupSentence(const v1::Event& event, std::optional<double> gap);

}  // namespace breakwatch
