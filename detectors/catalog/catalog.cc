#include "detectors/catalog/catalog.h"

#include <algorithm>

namespace breakwatch {

bool CatalogEntry::Takes(std::string_view flag) const {
  return std::any_of(flags.begin(), flags.end(),
                     [&](const TestFlag& own) { return own.name == flag; });
}

const std::vector<CatalogEntry>& Catalog() {
  static const std::vector<CatalogEntry> entries = [] {
    std::vector<CatalogEntry> all;
    for (const auto list : {UnitRootEntries, BreakEntries, SystemEntries}) {
      for (CatalogEntry& entry : list()) all.push_back(std::move(entry));
    }
    return all;
  }();
  return entries;
}

std::vector<std::string> TestNames() {
  std::vector<std::string> names;
  for (const CatalogEntry& entry : Catalog()) names.emplace_back(entry.name);
  return names;
}

const CatalogEntry* FindTest(std::string_view name) {
  const auto found = std::find_if(Catalog().begin(), Catalog().end(),
                                  [&](const CatalogEntry& entry) { return entry.name == name; });
  return found == Catalog().end() ? nullptr : &*found;
}

}  // namespace breakwatch
