#pragma once

#include <optional>
#include <string>

#include "daemon/tables/held_table.h"

// The JSON with which Prometheus' HTTP API answers a query.

namespace breakwatch {

bool LooksLikeQueryResult(std::string start);

// The rows are in order of time, and then of name. A series is `name` with its labels. If `name` is
// empty it is the series' own metric, or else "query". Throws std::runtime_error.
HeldTable ParseQueryResult(std::string json, const std::string& name, std::size_t longest_name);

// What Prometheus says is wrong, if this is its account of an error.
std::optional<std::string> QueryError(std::string json);

}  // namespace breakwatch
