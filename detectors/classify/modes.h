#pragma once

#include "detectors/classify/segmentation.h"

namespace breakwatch {

// The breaks of a series that keeps switching between two modes, such as fast and slow or idle and
// busy: those of either mode's level, and those of their shares. Nothing for any other series.
std::optional<Segmentation> DescribeByModes(Values y);

}  // namespace breakwatch
