#pragma once

#include <xxhash.h>

#include <cstdint>
#include <string_view>

namespace breakwatch {

// XXH3. The key is part of it, so that sound bytes in the wrong place do not pass.
inline std::uint64_t Checksum(std::string_view bytes, std::uint64_t key = 0) {
  return XXH3_64bits_withSeed(bytes.data(), bytes.size(), key);
}

}  // namespace breakwatch
