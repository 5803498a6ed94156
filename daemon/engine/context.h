#pragma once

#include <string>
#include <vector>

#include "daemon/engine/member_news.h"
#include "daemon/engine/outputs.h"

namespace breakwatch {

// Where the work of one of the engine's threads leaves its traces.
struct Context {
  Counters counters;
  std::vector<Output> outputs;
  std::vector<MemberNews> for_groups;
  std::vector<SeriesId> unsettled;    // Series that have gathered a revision.
  std::vector<std::string> failures;  // For the log: monitors started afresh, values dropped.
  std::vector<std::string> costs;     // For the log: what new settings have made series forget.
  std::string reason;                 // For the last rejection.
  std::vector<MonitorNews> events;    // A monitor's, until they become outputs.
};

}  // namespace breakwatch
