#include "daemon/messages/event_filter.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/messages/json_writer.h"
#include "daemon/messages/labels.h"

namespace breakwatch {

bool EventFilter::operator()(const v1::Event& event) const {
  const Labels labels = series.empty() && select.empty() ? Labels() : LabelsOf(event);
  return (series.empty() || AnyMatches(series, event.series(), labels)) &&
         (select.empty() || AnyMatches(select, event.series(), labels)) &&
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
