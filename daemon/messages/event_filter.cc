#include "daemon/messages/event_filter.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/messages/json_writer.h"
#include "daemon/messages/labels.h"

namespace breakwatch {

bool EventFilter::operator()(const v1::Event& event) const {
  const auto chosen = [&](std::string_view name, const Labels& labels) {
    return (series.empty() || AnyMatches(series, name, labels)) &&
           (select.empty() || AnyMatches(select, name, labels));
  };
  const auto speaks = [&](const GroupSettings& group) {
    return group.match.Matches(event.series()) &&
           chosen(group.NameFor(event.series()), group.labels);
  };
  // A group says nothing of a member's silence.
  const bool of_a_move =
      event.kind() == v1::KIND_BREAK || event.kind() == v1::KIND_CLASSIFICATION ||
      event.kind() == v1::KIND_OUTLIER ||
      (event.has_incident() && event.incident().what() != v1::Incident::WHAT_SILENCE);
  if (of_a_move && std::ranges::any_of(grouped, speaks)) return false;
  return chosen(event.series(), LabelsOf(event)) &&
         (kinds.empty() || std::ranges::count(kinds, EnumWord(v1::Kind_Name(event.kind()))) > 0);
}

std::vector<Selector> SelectorsIn(std::string_view source, const std::vector<std::string>& texts,
                                  Selector (*read)(std::string)) try {
  std::vector<Selector> selectors;
  for (const std::string& text : texts) {
    if (!text.empty()) selectors.push_back(read(text));
  }
  return selectors;
} catch (const std::invalid_argument& error) {
  throw std::invalid_argument(fmt::format("{} {}", source, error.what()));
}

void RequireKnownKinds(std::string_view source, const std::vector<std::string>& kinds) {
  for (const std::string& kind : kinds) {
    if (std::ranges::count(kEventKinds, kind) > 0) continue;
    throw std::invalid_argument(fmt::format("{} takes one of {}; not {}", source,
                                            fmt::join(kEventKinds, ", "), Quoted(kind)));
  }
}

}  // namespace breakwatch
