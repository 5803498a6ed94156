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

// What a break in a trend may change: Perron's (1989) models A, B and C.
enum class BreakModel { kLevel, kSlope, kBoth };
constexpr auto NamesOf(BreakModel /*tag*/) {
  return std::to_array<std::string_view>({"level", "slope", "both"});
}

// No column, a constant, or a constant and time.
Columns TrendTerms(Trend trend, std::size_t length);

// DU: 0 before `position`, then 1.
std::vector<double> Step(std::size_t position, std::size_t length);

// 0 up to and at `kink`, then 1, 2, ... The textbooks' DT for a break at p is Ramp(p - 1).
std::vector<double> Ramp(std::size_t kink, std::size_t length);

// D: 1 at `position` alone.
std::vector<double> Pulse(std::size_t position, std::size_t length);

// DU, DT or both, in that order.
Columns BreakTerms(BreakModel model, std::size_t position, std::size_t length);

// The sine and cosine that make `frequency` cycles over the sample.
Columns FourierTerms(int frequency, std::size_t length);

Columns Joined(Columns first, const Columns& second);

// What least squares on the terms leaves of `y`. Throws InfeasibleError if that is nothing.
std::vector<double> Detrended(Values y, const Columns& terms);

// Throws InfeasibleError if `y` has fewer than `least` values or does not vary.
void RequireSample(Values y, std::size_t least);

}  // namespace breakwatch
