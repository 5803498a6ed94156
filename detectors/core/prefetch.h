#pragma once

#include <cstddef>

namespace breakwatch {

inline constexpr std::size_t kCacheLine = 64;

// Asks the processor for memory that is about to be used. Any address is harmless.
[[gnu::always_inline]] inline void PrefetchLine(const void* address) {
  __builtin_prefetch(address);
  // GCC takes a function that does nothing but prefetch for one without effect, and drops its
  // calls.
  __asm__ __volatile__("");
}

// `count` must not be 0.
[[gnu::always_inline]] inline void PrefetchBytes(const void* start, std::size_t count) {
  const auto* bytes = static_cast<const char*>(start);
  for (std::size_t offset = 0; offset < count; offset += kCacheLine) PrefetchLine(bytes + offset);
  PrefetchLine(bytes + count - 1);
}

// From `first` up to but not including `end`: members of one object, at most 1 KiB apart. The
// compiler knows the distance, and leaves one instruction for each line.
[[gnu::always_inline]] inline void PrefetchBetween(const void* first, const void* end) {
  const auto* bytes = static_cast<const char*>(first);
  const auto count = static_cast<std::size_t>(static_cast<const char*>(end) - bytes);
#pragma GCC unroll 16
  for (std::size_t offset = 0; offset < 16 * kCacheLine; offset += kCacheLine) {
    if (offset < count) PrefetchLine(bytes + offset);
  }
  PrefetchLine(bytes + count - 1);
}

}  // namespace breakwatch
