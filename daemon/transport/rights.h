#pragma once

#include <map>
#include <string>

namespace breakwatch {

// What the holder of a key or a token may do.
struct Rights {
  bool read = false;
  bool feed = false;
  bool manage = false;  // Reset and forget series, and accept incidents.
};

inline constexpr Rights kAllRights{true, true, true};

// By public key, or by token.
using Grants = std::map<std::string, Rights, std::less<>>;

}  // namespace breakwatch
