#pragma once

#include <memory>

#include "config/settings.h"
#include "daemon/sources/fetcher.h"
#include "daemon/tables/table_options.h"

namespace breakwatch {

// Downloads a table whenever it has changed. A series' first download is its history.
std::unique_ptr<Fetcher> TableFetcher(const SourceSettings& source, const Limits& limits);

// What its `flags` say. Throws std::invalid_argument, naming the source.
TableOptions TableOptionsOf(const SourceSettings& source);

}  // namespace breakwatch
