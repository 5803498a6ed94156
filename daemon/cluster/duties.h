#pragma once

#include "daemon/cluster/chore.h"
#include "daemon/cluster/node.h"

// The work that the nodes share out. It does no harm if two do the same duty for a while.

namespace breakwatch {

// Runs one partition's series, from its last checkpoint on.
std::unique_ptr<Chore> WorkOnPartition(Node& node, int partition);

// Passes what producers have published to NATS themselves on to the partitions.
std::unique_ptr<Chore> RouteIngest(Node& node);

}  // namespace breakwatch
