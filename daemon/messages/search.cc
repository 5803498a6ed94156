#include "daemon/messages/search.h"

#include <algorithm>

#include "base/text.h"
#include "daemon/messages/labels.h"

namespace breakwatch {

Search::Search(std::string_view text) {
  std::string term;
  bool braced = false;
  bool quoted = false;
  for (const char c : text) {
    if (c == ' ' && !braced) {
      Add(std::exchange(term, {}));
      continue;
    }
    if (c == '"' && braced && !term.ends_with('\\')) quoted = !quoted;
    if (!quoted && (c == '{' || c == '}')) braced = c == '{';
    term += c;
  }
  Add(std::string(Trim(term)));
}

void Search::Add(const std::string& term) try {
  if (term.ends_with('}') && term.substr(0, term.find('{')).find_first_of("*?") == term.npos) {
    selectors_.push_back(Selector::Parse(term));
  } else if (term.find_first_of("*?") != std::string::npos) {
    globs_.push_back(Selector::Glob(Lower(term)));
  } else if (!term.empty()) {
    words_.push_back(Lower(term));
  }
} catch (const std::invalid_argument&) {
  words_.push_back(Lower(term));
}

bool Search::Matches(std::string_view series, const Labels& added) const {
  const std::string name = words_.empty() && globs_.empty() ? "" : Lower(series);
  const auto has = [&](const std::string& word) {
    return name.find(word) != std::string::npos ||
           std::ranges::any_of(added, [&](const auto& label) {
             return Lower(label.second).find(word) != std::string::npos;
           });
  };
  return std::ranges::all_of(words_, has) &&
         std::ranges::all_of(globs_,
                             [&](const auto& glob) { return glob.MatchesMetricOr(name); }) &&
         std::ranges::all_of(selectors_,
                             [&](const auto& one) { return one.Matches(series, added); });
}

bool Search::Matches(const v1::Event& event) const {
  if (words_.empty() && globs_.empty() && selectors_.empty()) return true;
  return Matches(event.series(), LabelsOf(event)) ||
         std::ranges::any_of(event.members(),
                             [&](const v1::GroupMember& one) { return Matches(one.series()); });
}

}  // namespace breakwatch
