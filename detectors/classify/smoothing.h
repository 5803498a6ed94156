#pragma once

#include <vector>

#include "detectors/core/values.h"

// A mean or a rate over a sliding window turns a step into a ramp as long as the window.

namespace breakwatch {

// The length of the window over which `y` is a moving average, or 0.
std::size_t SlidingWindow(Values y);

// What must be added to `y` to turn its ramps at the `breaks` back into steps, where they began.
std::vector<double> Sharpening(Values y, const std::vector<std::size_t>& breaks,
                               std::size_t window);

}  // namespace breakwatch
