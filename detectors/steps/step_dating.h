#pragma once

#include "detectors/steps/recent.h"

namespace breakwatch {

struct StepDate {
  std::int64_t date = 0;
  std::int64_t earliest = 0;
  std::int64_t latest = 0;
};

// The index from `from` on at which the recent values most likely went from `before` to `after`.
// Each value votes for the level that it is nearer to, so that spikes count for no more than
// others, and a bound of the right size at the date itself counts as well.
StepDate DateStep(const Recent& recent, std::int64_t from, float before, float after);

// The same for the mean distance between neighbours, by Laplace's likelihood.
StepDate DateSpread(const Recent& recent, std::int64_t from, double before, double after);

}  // namespace breakwatch
