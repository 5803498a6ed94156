#pragma once

#include <fmt/format.h>

#include <random>
#include <string>

namespace breakwatch {

// Sixteen random hexadecimal digits.
inline std::string RandomId() {
  std::random_device device;
  return fmt::format("{:08x}{:08x}", device(), device());
}

}  // namespace breakwatch
