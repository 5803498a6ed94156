#pragma once

#include <string>

#include "daemon/tables/series_table.h"

namespace breakwatch::testing {

// Of a file in the source tree.
std::string SourcePath(const std::string& relative);

// One column of a table in examples/data.
LoadedSeries Bundled(const std::string& file, const std::string& column);
LoadedSeries BundledLogs(const std::string& file, const std::string& column);

}  // namespace breakwatch::testing
