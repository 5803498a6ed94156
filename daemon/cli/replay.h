#pragma once

#include <functional>

#include "daemon/cli/commands.h"
#include "daemon/engine/engine.h"

namespace breakwatch::cli {

// Runs the table through an engine, which `done` sees at the end. Reports its problems, and returns
// the exit status.
int ReplayTable(const ReplayArguments& arguments,
                const std::function<void(const v1::Event&)>& event,
                const std::function<void(const Engine&)>& done);

}  // namespace breakwatch::cli
