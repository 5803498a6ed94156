#pragma once

#include <span>

#include "detectors/core/values.h"

namespace breakwatch {

// For each period from 2 on, writes to shares[period - 2] an upper bound on the share of the sum of
// squares that phase means explain. `grid` has a value for each step, and `total` is that sum.
//
// It works in single precision, with room for the rounding. The bounds differ a little between
// instruction sets, so they may only rule periods out.
void BoundSeasonalShares(Values grid, double total, std::span<double> shares);

}  // namespace breakwatch
