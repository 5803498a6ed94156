#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

namespace breakwatch {

// An enumeration that users spell out declares `NamesOf(Enum)`, returning its names in order.

template <typename Enum>
constexpr std::string_view Name(Enum value) {
  return NamesOf(Enum{})[static_cast<std::size_t>(value)];
}

template <typename Enum>
constexpr std::optional<Enum> FromName(std::string_view name) {
  const auto names = NamesOf(Enum{});
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (names[i] == name) return static_cast<Enum>(i);
  }
  return std::nullopt;
}

}  // namespace breakwatch
