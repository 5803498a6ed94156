#include "daemon/engine/directory.h"

#include <algorithm>

namespace breakwatch {
namespace {

// Debian builds Abseil with its own string_view.
absl::string_view Key(std::string_view name) { return {name.data(), name.size()}; }

}  // namespace

Directory::Entry* Directory::Lookup(std::string_view name) const {
  const auto found = entries_.find(Key(name));
  return found == entries_.end() ? nullptr : found->second;
}

Route Directory::Find(std::string_view name) const {
  const Entry* entry = Lookup(name);
  return entry != nullptr ? entry->route : Route();
}

void Directory::Set(std::string_view name, const Route& route) {
  Entry* entry = Lookup(name);
  if (entry == nullptr) {
    std::pmr::polymorphic_allocator<> allocator(&memory_);
    if (spare_.empty()) spare_.push_back(allocator.new_object<Entry>());
    entry = spare_.back();
    spare_.pop_back();
    char* copy = allocator.allocate_object<char>(name.size());
    std::ranges::copy(name, copy);
    entry->name = {copy, name.size()};
    entries_.emplace(Key(entry->name), entry);
  }
  entry->route = route;
}

void Directory::Erase(std::string_view name) {
  Entry* entry = Lookup(name);
  if (entry == nullptr) return;
  entries_.erase(Key(name));
  std::pmr::polymorphic_allocator<>(&memory_).deallocate_object(
      const_cast<char*>(entry->name.data()), entry->name.size());
  entry->name = {};
  entry->route = {};
  spare_.push_back(entry);
}

void Directory::Clear() {
  entries_ = decltype(entries_)();
  spare_ = std::vector<Entry*>();
  memory_.release();
  last_ = start_.next = &start_;
}

}  // namespace breakwatch
