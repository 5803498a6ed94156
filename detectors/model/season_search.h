#pragma once

#include "detectors/model/decomposition.h"

namespace breakwatch {

// The longest period that is looked for without being asked: a day of minutes.
inline constexpr int kLongestFoundSeason = 1440;

struct SeasonHints {
  int calendar = 0;     // The period that the time stamps suggest, such as 12 for months; or 0.
  int longest_any = 0;  // Every period up to this is tried; of longer ones only the usual few.
};

// The period whose phase means best explain the deviations of a decomposition that has no season,
// or 0 if none does by more than chance. A candidate only: autocorrelation can mislead it.
int FindSeason(const Sample& sample, const Decomposition& parts, const SeasonHints& hints);

// By how much twice the log likelihood, with the variance corrected for degrees of freedom, must
// rise before a season is believed.
double SeasonPenalty(int period, double rows, const SeasonHints& hints);

}  // namespace breakwatch
