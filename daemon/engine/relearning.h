#pragma once

#include "daemon/engine/regressor_join.h"
#include "detectors/monitor/monitor.h"

// After a change of its transform or regressors a new monitor learns from the kept history, so that
// the series is not blind for a warm-up.

namespace breakwatch {

// The kept values that the new options can take, and that `join`, if not null, has regressors for.
std::vector<History::Entry> UsableEntries(const History& history, const MonitorOptions& options,
                                          RegressorJoin* join, Calendar calendar);

// Feeds them to `monitor`, and returns what is news of that: `ready`, the incidents that are still
// open, and a break that is recent and later than the observation `last_announced`.
std::vector<MonitorNews> Relearn(Monitor& monitor, const std::vector<History::Entry>& entries,
                                 RegressorJoin* join, Calendar calendar,
                                 std::int64_t last_announced);

// For the log: what `monitor` lacks of a series that followed `calendar`, and had learnt from
// `unkept` values that it has not seen. Nothing if it lacks nothing.
std::optional<std::string> CostOfSettings(std::string_view series, std::string_view calendar,
                                          std::int64_t unkept, const Monitor& monitor);

}  // namespace breakwatch
