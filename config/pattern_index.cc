#include "config/pattern_index.h"

#include "base/text.h"

namespace breakwatch {

void PatternIndex::Add(const std::string& pattern) {
  by_text_.emplace(pattern, size_);
  if (pattern.find_first_of("*?[\\") != std::string::npos) wild_.emplace_back(pattern, size_);
  ++size_;
}

std::optional<std::size_t> PatternIndex::FirstMatch(std::string_view name) const {
  const auto found = by_text_.find(name);
  const auto exact = found == by_text_.end() ? std::nullopt : std::optional(found->second);
  if (wild_.empty()) return exact;
  const std::string terminated(name);
  for (const auto& [pattern, place] : wild_) {
    if (exact && place >= *exact) break;
    if (MatchesGlob(pattern, terminated)) return place;
  }
  return exact;
}

}  // namespace breakwatch
