#include "daemon/engine/incident_pages.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "daemon/engine/queries.h"

namespace breakwatch {

std::string RankOf(const v1::Event& event) {
  const v1::Incident& incident = event.incident();
  if (incident.has_ending()) return fmt::format("2{:016x}", ~event.seq());
  // Positive doubles sort as their bits do.
  return fmt::format("{}{:016x}{}", incident.severity() == v1::Incident::SEVERITY_CRITICAL ? 0 : 1,
                     ~std::bit_cast<std::uint64_t>(incident.rarity()), event.incident_id());
}

v1::IncidentList PageOf(std::span<const v1::Event* const> events,
                        const v1::IncidentsRequest& request) {
  constexpr std::size_t kLargestPage = 512 << 10;  // It must fit into one message of NATS.
  std::vector<std::pair<std::string, const v1::Event*>> ranked;
  for (const v1::Event* event : events) {
    if (std::string rank = RankOf(*event); rank > request.after())
      ranked.emplace_back(std::move(rank), event);
  }
  const std::size_t most = std::min(ranked.size(), PageSize(request.limit()));
  std::ranges::partial_sort(ranked, ranked.begin() + static_cast<std::ptrdiff_t>(most));
  v1::IncidentList page;
  std::size_t count = 0;
  for (std::size_t bytes = 0; count < most && bytes < kLargestPage; ++count)
    bytes += (*page.add_incidents() = *ranked[count].second).ByteSizeLong();
  if (count < ranked.size()) page.set_next(ranked[count - 1].first);
  return page;
}

v1::IncidentList Merged(std::span<const v1::IncidentList> pages,
                        const v1::IncidentsRequest& request) {
  // Beyond where the first page was cut off, some are missing.
  std::optional<std::string> cut;
  for (const v1::IncidentList& page : pages) {
    if (page.has_next()) cut = std::min(page.next(), cut.value_or(page.next()));
  }
  std::vector<const v1::Event*> events;
  for (const v1::IncidentList& page : pages) {
    for (const v1::Event& event : page.incidents()) {
      if (!cut || RankOf(event) <= *cut) events.push_back(&event);
    }
  }
  v1::IncidentList merged = PageOf(events, request);
  if (cut && !merged.has_next()) merged.set_next(*cut);
  return merged;
}

}  // namespace breakwatch
