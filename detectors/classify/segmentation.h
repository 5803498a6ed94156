#pragma once

#include <vector>

#include "detectors/regression/terms.h"

namespace breakwatch {

struct Segmentation {
  Trend trend = Trend::kConstant;  // Of each segment: a level or a line.
  std::vector<std::size_t> breaks;
};

// The best description of a series as level or trend segments, up to 40 of them.
//
// For each number of breaks the dates are the least-squares ones. The number is chosen by Schwarz's
// criterion, with the penalty multiplied by the factor by which autocorrelation shrinks the
// information in the sample. Independent noise thus gets the usual penalty, and a series that
// wanders gets a stiff one.
//
// A jump can be unmistakable in the differences, and still small beside a random walk's wandering.
// So each of the ascending `jumps` is a break, however short the regime between two of them is.
Segmentation DescribeBySegments(Values y, std::vector<std::size_t> jumps = {});

// Positions at which the variance of `shocks` changes, by binary splitting on Inclán and Tiao's
// statistic at 1%, with the long-run variance of the squares in place of the Gaussian one.
// A calm or wild spell in the middle is found by Kuiper's statistic of the shocks' ranks.
std::vector<std::size_t> VarianceBreaks(Values shocks);

}  // namespace breakwatch
