#pragma once

#include <vector>

#include "detectors/core/values.h"

// Noise that is larger in some rows than in others. A row's weight is the inverse of its variance,
// and the weights have a mean of 1.

namespace breakwatch {

using Grouping = std::vector<std::size_t>;  // The number of each row's group.

// What a chi-squared statistic must pass to be believed of data that are not quite Gaussian.
inline double BeyondChance(double degrees) { return degrees + 6 * std::sqrt(2 * degrees) + 12; }

// What an AR(1) leaves of deviations.
std::vector<double> Innovations(Values deviations);

// Groups of equal size, from the lowest values to the highest.
Grouping ByRank(Values x, std::size_t count);
Grouping ByRegime(const std::vector<std::size_t>& breaks, std::size_t length);

// Corrects the weights, and returns true, if the groups' weighted `shocks` differ widely in size.
bool WeighGroups(Values shocks, const Grouping& groups, std::vector<double>& weights);

// The series whose steps are those of `y`, each over its standard deviation.
std::vector<double> WithEvenSteps(Values y, Values weights);

}  // namespace breakwatch
