#pragma once

#include <vector>

#include "detectors/core/values.h"

namespace breakwatch {

// By how much a series' cycle is multiplied in each row.
struct Gains {
  std::vector<double> values;
  std::vector<std::size_t> breaks;  // Where it changes by itself, and not with the level.
  std::vector<std::size_t> cuts;    // Where it or the level changes, however briefly.
};

// Gains that are constant between the dates at which the cycle clearly shrinks, grows or stops.
// Their mean is 1. A new gain must last for two cycles of `period` rows, or at either end for one.
Gains FindGains(Values y, Values effects, Values weights, std::size_t period);

}  // namespace breakwatch
