#pragma once

#include "detectors/classify/paths.h"
#include "detectors/classify/stretch.h"
#include "detectors/regression/terms.h"

// Two ways to carry a series forward. Each gives the mean and variance at 0, 1, ... `steps` after
// its last value, with allowance for what is not yet known of the current regime.

namespace breakwatch {

// Shocks stay: the steps are an autoregression around each regime's drift.
Path AsWalk(const Stretch& stretch, std::size_t steps);

// Shocks fade: departures from each regime's level or line follow this autoregression.
Path AsTrend(const Stretch& stretch, Trend trend, Values autoregression, std::size_t steps);

}  // namespace breakwatch
