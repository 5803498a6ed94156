#pragma once

#include "detectors/classify/cycles.h"
#include "detectors/classify/noise.h"
#include "detectors/classify/segmentation.h"

namespace breakwatch {

// A series without its cycles.
struct Adjustment {
  std::vector<double> values;
  std::vector<double> steadied;  // The same, with its noise made alike all through the cycles.
  Segmentation segmentation;
  std::vector<std::size_t> spikes;  // Those that the cycles or the uneven noise had hidden.
  double gain = 1;                  // Of the cycles, at the end.
};

// Fits the cycles, their gain, the noise and the breaks, each with the others in place:
//
//   value = line of the segment + gain * effect of the cycles + noise.
//
// The gain is constant, or follows the level, or has breaks of its own, whichever fits best. The
// noise may differ with the `hours` (if any), the effect and the level. Breaks that were `found`
// with the cycles as they are stand if neither gain nor noise varies.
Adjustment Adjust(const Sample& sample, Instants instants, const Grouping& hours, CycleFit& cycles,
                  std::optional<Segmentation> found);

}  // namespace breakwatch
