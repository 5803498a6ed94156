#include "config/derived.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "base/text.h"
#include "config/loader.h"

namespace breakwatch {

void SortByInputs(std::vector<DerivedSeries>& derived) {
  constexpr std::size_t kLongestChain = 100;
  std::map<std::string, const DerivedSeries*> unsorted;
  for (const DerivedSeries& one : derived) unsorted[one.name] = &one;
  std::vector<DerivedSeries> sorted;
  std::vector<std::string> path;
  const std::function<void(const DerivedSeries&)> visit = [&](const DerivedSeries& one) {
    if (!unsorted.contains(one.name)) return;
    path.push_back(one.name);
    for (const Formula::Term& term : one.formula.terms()) {
      if (const auto start = std::ranges::find(path, term.series); start != path.end()) {
        throw ConfigError(fmt::format("{}, which closes a circle: {} -> {}", Mention(one, term),
                                      fmt::join(start, path.end(), " -> "), term.series));
      }
      if (path.size() > kLongestChain)
        throw ConfigError(Mention(one, term) + ", at the end of too long a chain of formulas");
      if (unsorted.contains(term.series)) visit(*unsorted.at(term.series));
    }
    path.pop_back();
    unsorted.erase(one.name);
    sorted.push_back(one);
  };
  std::ranges::for_each(derived, visit);
  derived = std::move(sorted);
}

const DerivedSeries* FindDerived(const Settings& settings, std::string_view name) {
  const auto found = std::ranges::find(settings.derived, name, &DerivedSeries::name);
  return found == settings.derived.end() ? nullptr : &*found;
}

std::vector<std::string> NarrowTo(const std::vector<std::string>& names, Settings& settings) {
  if (names.empty()) return {};
  std::set<std::string> needed(names.begin(), names.end());
  std::for_each(settings.derived.rbegin(), settings.derived.rend(), [&](const DerivedSeries& one) {
    if (!needed.contains(one.name)) return;
    for (const Formula::Term& term : one.formula.terms()) needed.insert(term.series);
  });
  std::erase_if(settings.derived,
                [&](const DerivedSeries& one) { return needed.erase(one.name) == 0; });
  return {needed.begin(), needed.end()};
}

std::string Mention(const DerivedSeries& derived, const Formula::Term& term) {
  return fmt::format("{}: the formula of {} names {} {}", derived.place.value, Quoted(derived.name),
                     Quoted(term.series), derived.formula.At(term.place));
}

std::optional<std::string> Mention(const Settings& settings, std::string_view series) {
  for (const DerivedSeries& derived : settings.derived) {
    for (const Formula::Term& term : derived.formula.terms()) {
      if (term.series == series) return Mention(derived, term);
    }
  }
  return std::nullopt;
}

}  // namespace breakwatch
