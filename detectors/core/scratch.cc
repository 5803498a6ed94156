#include "detectors/core/scratch.h"

#include <algorithm>
#include <array>
#include <bit>

#include "detectors/core/prefetch.h"

namespace breakwatch {
namespace {

constexpr std::align_val_t kAlignment{kCacheLine};

// Class c holds blocks of (kSmallest << c) + kMargin bytes. The margin takes the few rows that are
// added to a history of 2^k, and keeps columns from falling into the same cache sets.
constexpr std::size_t kSmallest = 1024;
constexpr std::size_t kMargin = 5 * kCacheLine;
constexpr std::size_t kClasses = 7;
constexpr std::size_t kMostKept = 48;  // Of each class.

#if defined(__SANITIZE_ADDRESS__)
constexpr bool kReuse = false;  // It would hide mistakes from the sanitizer.
#else
constexpr bool kReuse = true;
#endif

std::size_t ClassOf(std::size_t bytes) {
  return kReuse ? std::bit_width((std::max(bytes, kMargin + 1) - kMargin - 1) / kSmallest)
                : kClasses;
}

struct Shelf {
  std::size_t count = 0;
  std::array<void*, kMostKept> blocks{};

  ~Shelf() {
    while (count > 0) ::operator delete(blocks[--count], kAlignment);
  }
};

thread_local std::array<Shelf, kClasses> shelves;

}  // namespace

void* AllocateScratch(std::size_t bytes) {
  const std::size_t size_class = ClassOf(bytes);
  if (size_class >= kClasses) return ::operator new(bytes, kAlignment);
  Shelf& shelf = shelves[size_class];
  if (shelf.count > 0) return shelf.blocks[--shelf.count];
  return ::operator new((kSmallest << size_class) + kMargin, kAlignment);
}

void FreeScratch(void* block, std::size_t bytes) noexcept {
  if (const std::size_t size_class = ClassOf(bytes); size_class < kClasses) {
    if (Shelf& shelf = shelves[size_class]; shelf.count < kMostKept) {
      shelf.blocks[shelf.count++] = block;
      return;
    }
  }
  ::operator delete(block, kAlignment);
}

}  // namespace breakwatch
