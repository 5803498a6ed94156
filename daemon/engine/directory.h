#pragma once

#include <absl/container/flat_hash_map.h>

#include <memory_resource>
#include <string_view>
#include <vector>

#include "daemon/engine/fate.h"

namespace breakwatch {

class Series;

// All that is needed to route a row, so that routing does not wait for the series' own memory.
struct Route {
  Series* series = nullptr;
  SeriesId id : 63 = 0;
  bool coupled : 1 = false;
};

// Series by name.
//
// Producers mostly send the same names in the same order, so each entry remembers which was asked
// for after it. Entries lie side by side in the order in which they came, and following them costs
// no hash and hardly a cache miss.
class Directory {
 public:
  // The route's series is null if there is no such name.
  Route Find(std::string_view name) const;

  // The same, for a run of rows.
  Route FindNext(std::string_view name) {
    Entry* expected = last_->next;
    if (expected->name != name) [[unlikely]] {
      expected = Lookup(name);
      if (expected == nullptr) return {};
      last_->next = expected;
    }
    return (last_ = expected)->route;
  }

  void Set(std::string_view name, const Route& route);
  void Erase(std::string_view name);
  void Clear();  // It gives its memory back too.
  std::size_t size() const { return entries_.size(); }

 private:
  struct Entry {
    std::string_view name;
    Route route;
    Entry* next = this;
  };

  Entry* Lookup(std::string_view name) const;

  std::pmr::unsynchronized_pool_resource memory_;
  absl::flat_hash_map<absl::string_view, Entry*> entries_;
  // Others may still expect an erased entry, so it is kept, without a name, to be used again.
  std::vector<Entry*> spare_;
  Entry start_;
  Entry* last_ = &start_;
};

}  // namespace breakwatch
