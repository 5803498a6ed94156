#pragma once

#include <cstddef>
#include <new>
#include <utility>
#include <vector>

namespace breakwatch {

// Blocks aligned to a cache line. Each thread keeps a bounded number of freed ones for reuse.
void* AllocateScratch(std::size_t bytes);
void FreeScratch(void* block, std::size_t bytes) noexcept;

template <typename Item>
struct ScratchAllocator {
  using value_type = Item;

  ScratchAllocator() = default;
  template <typename Other>
  explicit ScratchAllocator(const ScratchAllocator<Other>& /*other*/) {}

  Item* allocate(std::size_t count) {
    return static_cast<Item*>(AllocateScratch(count * sizeof(Item)));
  }
  void deallocate(Item* items, std::size_t count) { FreeScratch(items, count * sizeof(Item)); }
  void construct(Item* item) { ::new (item) Item; }

  bool operator==(const ScratchAllocator&) const = default;
};

// Working space for one fit, which needs dozens of columns and would spend longer allocating and
// clearing them than filling them. Unlike a plain vector's, new items are NOT zeroed unless a value
// is given. Not for static or thread-local variables, which may outlive the thread's blocks.
template <typename Item>
using ScratchOf = std::vector<Item, ScratchAllocator<Item>>;
using Scratch = ScratchOf<double>;

}  // namespace breakwatch
