#pragma once

#include <span>

#include "detectors/model/model.h"

namespace breakwatch {

// What a wild value turned out to be.
enum class WildOutcome {
  kUndecided,  // More observations are needed.
  kOutlier,    // The latest value is back where the model expected it.
  kFading,     // A shock, which is dying away as this series' shocks do.
  kJump,       // The series has stayed away: a break.
  kOrdinary,   // It has stayed away, but no further than this series' own shocks can carry it.
};

// `held` is the wild value and those that have come since, none of which `model` has taken in. Ask
// again for each new one; the answer comes by the time that there are `confirm`.
WildOutcome JudgeWildValue(const Model& model, std::span<const Point> held, int confirm);

}  // namespace breakwatch
