#include "config/pattern_index.h"

namespace breakwatch {

void PatternIndex::Add(const Selector& pattern) {
  if (pattern.is_glob()) by_text_.emplace(pattern.text(), size_);
  if (!pattern.is_glob() || pattern.text().find_first_of("*?[\\") != std::string::npos)
    wild_.emplace_back(pattern, size_);
  ++size_;
}

std::optional<std::size_t> PatternIndex::FirstMatch(std::string_view name) const {
  const auto found = by_text_.find(name);
  const auto exact = found == by_text_.end() ? std::nullopt : std::optional(found->second);
  for (const auto& [pattern, place] : wild_) {
    if (exact && place >= *exact) break;
    if (pattern.Matches(name)) return place;
  }
  return exact;
}

}  // namespace breakwatch
