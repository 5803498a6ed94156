#include "daemon/messages/event_filter.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "config/settings.h"
#include "daemon/messages/json_writer.h"

namespace breakwatch {

bool EventFilter::operator()(const v1::Event& event) const {
  const auto names = [&](const std::string& pattern) {
    return MatchesGlob(pattern, event.series());
  };
  // A group says nothing of a member's silence.
  const bool of_a_move =
      event.kind() == v1::KIND_BREAK || event.kind() == v1::KIND_CLASSIFICATION ||
      event.kind() == v1::KIND_OUTLIER ||
      (event.has_incident() && event.incident().what() != v1::Incident::WHAT_SILENCE);
  if (of_a_move && std::ranges::any_of(grouped, names)) return false;
  return (series.empty() || std::ranges::any_of(series, names)) &&
         (kinds.empty() || std::ranges::count(kinds, EnumWord(v1::Kind_Name(event.kind()))) > 0);
}

void RequireKnownKinds(std::string_view source, const std::vector<std::string>& kinds) {
  for (const std::string& kind : kinds) {
    if (std::ranges::count(kEventKinds, kind) > 0) continue;
    throw std::invalid_argument(fmt::format("{} takes one of {}; not {}", source,
                                            fmt::join(kEventKinds, ", "), Quoted(kind)));
  }
}

}  // namespace breakwatch
