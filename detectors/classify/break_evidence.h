#pragma once

#include <vector>

#include "detectors/classify/analysis.h"
#include "detectors/regression/terms.h"

// What the two regimes around breaks[i] say about it. The thresholds allow for its date having been
// searched for.

namespace breakwatch {

// Valid with a unit root, and conservative without one.
struct DifferenceEvidence {
  bool jump = false;
  bool drift = false;
  // In a sample too short to test for a unit root: one bound, well beyond all its others, parts the
  // two regimes completely.
  bool clean_step = false;
  BreakTest test = {"jump"};  // The one that passed, or else the one with the smaller p-value.
};
DifferenceEvidence SeenInDifferences(Values y, const std::vector<std::size_t>& breaks,
                                     std::size_t i);

// Valid only if the series is stationary around its segments. Allows for autocorrelation.
bool SeenInLevels(Values y, const std::vector<std::size_t>& breaks, std::size_t i, Trend trend);
BreakTest TestInLevels(Values y, const std::vector<std::size_t>& breaks, std::size_t i,
                       Trend trend);

// Whether one cubic fits the two regimes about as well as their two lines do.
bool FollowsCurve(Values y, const std::vector<std::size_t>& breaks, std::size_t i);

}  // namespace breakwatch
