#pragma once

// Debian 12 has Catch2 version 2; later systems have version 3.

#if __has_include(<catch2/catch_all.hpp>)
#include <catch2/catch_all.hpp>
#else
#include <catch2/catch.hpp>
#endif

#include <string>

namespace breakwatch::testing {

inline auto Near(double expected, double tolerance) {
  return Catch::Matchers::WithinAbs(expected, tolerance);
}

inline auto Says(const std::string& text) {
#if __has_include(<catch2/catch_all.hpp>)
  return Catch::Matchers::ContainsSubstring(text);
#else
  return Catch::Matchers::Contains(text);
#endif
}

}  // namespace breakwatch::testing
