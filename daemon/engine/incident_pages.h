#pragma once

#include <span>

#include "breakwatch/v1/control.pb.h"

// Incidents in the order of an IncidentList, a page at a time.

namespace breakwatch {

// An incident's place in that order, by its latest event, as text that sorts alike. A page's `next`
// is that of its last incident.
std::string RankOf(const v1::Event& event);

// The first of `events` that rank after the request's `after`.
v1::IncidentList PageOf(std::span<const v1::Event* const> events,
                        const v1::IncidentsRequest& request);

// The same, from the pages that several engines gave for that request.
v1::IncidentList Merged(std::span<const v1::IncidentList> pages,
                        const v1::IncidentsRequest& request);

}  // namespace breakwatch
