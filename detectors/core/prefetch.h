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

// The same, unrolled.
template <std::size_t kCount>
[[gnu::always_inline]] inline void PrefetchBytes(const void* start) {
  const auto* bytes = static_cast<const char*>(start);
#pragma GCC unroll 16
  for (std::size_t offset = 0; offset < kCount; offset += kCacheLine) PrefetchLine(bytes + offset);
  PrefetchLine(bytes + kCount - 1);
}

}  // namespace breakwatch
