#pragma once

#include <optional>

#include "config/settings.h"
#include "daemon/cli/commands.h"
#include "daemon/tables/table_reader.h"

// `replay --prometheus`.

namespace breakwatch::cli {

// The source that the flags describe, or nothing if they name a file.
std::optional<SourceSettings> SourceIn(const ReplayArguments& arguments, const Settings& settings);

// Hands on its values from --since to --until, oldest first.
void ReadQuery(const SourceSettings& source, const QueryArguments& arguments, const Limits& limits,
               const TableHandlers& handlers);

}  // namespace breakwatch::cli
