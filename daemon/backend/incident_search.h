#pragma once

#include "daemon/backend/backend.h"

namespace breakwatch {

// The time that an IncidentsRequest's `since` means. Throws std::invalid_argument, naming `source`.
Stamp SinceIn(std::string_view source, const std::string& text);

// Answers a request that has a `since`. The backend knows the open incidents, and the closed ones
// are looked for in its event log, with a turn for other work after each page of it.
void SearchIncidents(Backend& backend, Post post, v1::IncidentsRequest request, Answer answer);

}  // namespace breakwatch
