#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "config/selector.h"

namespace breakwatch {

// Finds the first of many patterns that a name matches. Those that are plain
// names are looked up, so a generated file can have one for each series.
class PatternIndex {
 public:
  void Add(const Selector& pattern);

  // Counted from 0, in the order in which they were added.
  std::optional<std::size_t> FirstMatch(std::string_view name) const;

  bool operator==(const PatternIndex&) const = default;

 private:
  std::size_t size_ = 0;
  std::map<std::string, std::size_t, std::less<>> by_text_;
  std::vector<std::pair<Selector, std::size_t>> wild_;
};

}  // namespace breakwatch
