#pragma once

#include <cstddef>
#include <vector>

#include "detectors/core/values.h"

namespace breakwatch {

// Positions of the few gross irregularities that would spoil a first fit.
struct Screening {
  std::vector<std::size_t> spikes;  // Single values far from both their neighbours.
  std::vector<std::size_t> jumps;   // Values far from the one before, that stay there.
};

// Needs no model: it compares each difference with the usual one. If irregularities are many they
// are how the series behaves, and none is reported. `noise` is the values' rounding error.
// So many always count as few.
Screening Screen(Values values, double noise, double few = 2);

}  // namespace breakwatch
