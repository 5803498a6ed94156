#pragma once

#include <optional>

#include "detectors/monitor/history.h"

namespace breakwatch {

// A mistyped time far ahead would make every later value late. Nothing tells it from the end of a
// long outage until the series goes on from where it was, so it is taken first and retracted then.
struct MistypedTimes {
  std::int64_t count = 0;  // Of the history's latest entries.
  bool resumes_at_last_late = false;
};

// `late` is a stamp that the history has passed and does not hold, and `last_late` the one before.
std::optional<MistypedTimes> FindMistyped(const History& history, std::int64_t late,
                                          std::optional<std::int64_t> last_late);

}  // namespace breakwatch
