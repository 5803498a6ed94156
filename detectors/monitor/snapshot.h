#pragma once

#include "detectors/monitor/expectation.h"

// A series as it stands, for whatever looks at more than its latest value.

namespace breakwatch {

// The kept history without its season, cut at the breaks that are believed.
Sample AdjustedSample(const RegimeTracker& tracker);

// That with its stamps and outlook. What it says of a break is left to the caller.
ClassificationRequest Snapshot(const RegimeTracker& tracker, const CalendarModel& calendar,
                               const MonitorOptions& options);

// The outlook at so many steps from a timeline's end, with no season as yet. `sample` is of that
// timeline, `now` is the time of its latest observation, and neither is empty.
Outlook OutlookOf(const Timeline& timeline, const Sample& sample, double now,
                  std::span<const int> steps);

}  // namespace breakwatch
