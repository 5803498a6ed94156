#pragma once

#include <array>
#include <span>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <utility>

#include "detectors/core/names.h"
#include "detectors/sequential/registry.h"

// DetectorOptions, and the registry's detectors as lists that code can go through.

namespace breakwatch {

template <int kNumber = 0>
constexpr int CountDetectors() {
  if constexpr (std::is_void_v<typename Registered<kNumber>::Chart>) {
    return kNumber;
  } else {
    return CountDetectors<kNumber + 1>();
  }
}
using DetectorNumbers = std::make_integer_sequence<int, CountDetectors()>;

// A chart that DetectorBank runs, and that shares the false-alarm budget.
template <typename Chart>
concept Budgeted = requires {
  Chart::kShare;
};

// Calls `visit(detector, std::type_identity<Chart>())` for each, in the order of their numbers.
template <typename Visit>
constexpr void ForEachDetector(Visit visit) {
  [&]<int... kNumbers>(std::integer_sequence<int, kNumbers...>) {
    (visit(Detector{kNumbers}, std::type_identity<typename Registered<kNumbers>::Chart>()), ...);
  }
  (DetectorNumbers());
}

constexpr auto NamesOf(Detector /*tag*/) {
  std::array<std::string_view, CountDetectors()> names;
  ForEachDetector([&]<typename Chart>(Detector detector, std::type_identity<Chart>) {
    names[static_cast<std::size_t>(detector)] = Chart::kName;
  });
  return names;
}

std::span<const Parameter> ParametersOf(Detector detector);

}  // namespace breakwatch
