#pragma once

#include <array>
#include <cstddef>
#include <string_view>
#include <vector>

#include "detectors/core/names.h"
#include "detectors/core/values.h"

// Deterministic regressors. A break's `position` is that of the first observation of the new
// regime.

namespace breakwatch {

enum class Trend { kNone, kConstant, kLinear };
constexpr auto NamesOf(Trend /*tag*/) {
  return std::to_array<std::string_view>({"none", "const", "trend"});
}

// No column, a constant, or a constant and time.
Columns TrendTerms(Trend trend, std::size_t length);

// DU: 0 before `position`, then 1.
std::vector<double> Step(std::size_t position, std::size_t length);

// 0 up to and at `kink`, then 1, 2, ... The textbooks' DT for a break at p is Ramp(p - 1).
std::vector<double> Ramp(std::size_t kink, std::size_t length);

// D: 1 at `position` alone.
std::vector<double> Pulse(std::size_t position, std::size_t length);

// Throws InfeasibleError if `y` has fewer than `least` values or does not vary.
void RequireSample(Values y, std::size_t least);

}  // namespace breakwatch
