#pragma once

#include <memory>

#include "config/settings.h"
#include "daemon/sources/fetcher.h"

namespace breakwatch {

// Follows a PromQL query from the start of its backfill on, and leaves no time out.
std::unique_ptr<Fetcher> QueryFetcher(const SourceSettings& source, const Limits& limits);

}  // namespace breakwatch
