#pragma once

#include <cstddef>

namespace breakwatch {

inline constexpr std::size_t kCacheLine = 64;

// Asks the processor for memory that is about to be written. Any address is harmless.
inline void PrefetchLine(const void* address) { __builtin_prefetch(address, 1); }

inline void PrefetchBytes(const void* start, std::size_t count) {
  for (std::size_t offset = 0; offset < count; offset += kCacheLine) {
    PrefetchLine(static_cast<const char*>(start) + offset);
  }
}

}  // namespace breakwatch
