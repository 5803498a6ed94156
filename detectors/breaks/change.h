#pragma once

#include <array>
#include <string_view>

#include "detectors/core/names.h"

namespace breakwatch {

// What a break changed. In a differenced series a new drift is a change of slope, and a jump that
// stays is a change of level.
enum class Change { kLevel, kSlope, kVariance, kRelation };
constexpr auto NamesOf(Change /*tag*/) {
  return std::to_array<std::string_view>({"level", "slope", "variance", "relation"});
}

}  // namespace breakwatch
