#pragma once

#include <optional>
#include <vector>

#include "detectors/model/sample.h"
#include "detectors/regression/terms.h"

namespace breakwatch {

inline constexpr int kMostBreaks = 39;

struct Segmentation {
  Trend trend = Trend::kConstant;  // Of each segment: a level or a line.
  std::vector<std::size_t> breaks;
  std::vector<std::size_t> evident;  // Those that have passed a test of their own.
  bool truncated = false;            // There may be more than kMostBreaks.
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
// `weights`, here and below, are as in noise.h. Without them all rows count alike.
Segmentation DescribeBySegments(Values y, std::vector<std::size_t> jumps = {}, Values weights = {});

// Rare events change in how often they come, and their sizes would only mislead. The penalty is
// multiplied by `inflation`.
Segmentation DescribeByRates(Values y, double inflation = 1);

// The description that suits the sample, with breaks at its lasting jumps and the `evident` rows.
Segmentation Segmented(const Sample& sample, Values weights = {},
                       const std::vector<std::size_t>& evident = {});

// The rows of gross outliers, alone or in bursts. Spikes that are all that a series ever does are
// its events, and no outliers.
std::vector<std::size_t> Spikes(Values y, Values weights = {});

// For a series of rare events, 1 where there is one and 0 elsewhere. Such a series breaks or has a
// season by its rate of events, whatever their sizes.
std::optional<Sample> Occurrences(const Sample& sample);

// Positions at which the variance of `shocks` changes, by binary splitting on Inclán and Tiao's
// statistic at 1%, with the long-run variance of the squares in place of the Gaussian one.
// A calm or wild spell in the middle is found by Kuiper's statistic of the shocks' ranks, and a
// steady rise or fall by their trend.
std::vector<std::size_t> VarianceBreaks(Values shocks);

}  // namespace breakwatch
