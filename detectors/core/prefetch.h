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
#pragma GCC unroll 16
  for (std::size_t offset = 0; offset < count; offset += kCacheLine) PrefetchLine(bytes + offset);
  PrefetchLine(bytes + count - 1);
}

// From `first` up to but not including `end`, which lie in one object.
[[gnu::always_inline]] inline void PrefetchBetween(const void* first, const void* end) {
  PrefetchBytes(first, static_cast<const char*>(end) - static_cast<const char*>(first));
}

}  // namespace breakwatch
