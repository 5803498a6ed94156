#pragma once

#include "breakwatch/v1/event.pb.h"
#include "daemon/backend/backend.h"
#include "daemon/cluster/node.h"
#include "daemon/runtime/background_task.h"

namespace breakwatch {

// Reads the cluster's event stream after `position`, and hands it to `take` on the server's thread.
std::unique_ptr<BackgroundTask> FollowEvents(Node& node, std::uint64_t position, Post post,
                                             std::function<void(const v1::Event&)> take);

}  // namespace breakwatch
