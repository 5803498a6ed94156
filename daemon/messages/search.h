#pragma once

#include <string>
#include <vector>

#include "breakwatch/v1/event.pb.h"
#include "config/selector.h"

namespace breakwatch {

// What a user types into a search box: words, globs and selectors, which must all match. A word may
// be any part of a name or of a label's value, in any case. No text is an error, since it may be
// half typed: what cannot be read as a selector is a word.
class Search {
 public:
  Search() = default;
  explicit Search(std::string_view text);

  bool Matches(std::string_view series, const Labels& added = {}) const;
  // A group's event also matches by the members that it names.
  bool Matches(const v1::Event& event) const;

 private:
  void Add(const std::string& term);

  std::vector<std::string> words_;
  std::vector<Selector> globs_;
  std::vector<Selector> selectors_;
};

}  // namespace breakwatch
