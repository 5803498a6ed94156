#pragma once

#include "daemon/cluster/node.h"
#include "daemon/runtime/background_task.h"

// The work that the nodes share out. It does no harm if two do the same task for a while.

namespace breakwatch {

// Runs one partition's series, from its last checkpoint on.
std::unique_ptr<BackgroundTask> WorkOnPartition(Node& node, int partition);

// Passes what producers have published to NATS themselves on to the partitions.
std::unique_ptr<BackgroundTask> RouteIngest(Node& node);

}  // namespace breakwatch
