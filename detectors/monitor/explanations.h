#pragma once

#include <optional>

#include "detectors/monitor/finding.h"
#include "detectors/monitor/modeller.h"

// An alarm may mean that the model was wrong all along. These look for another that needs no break.

namespace breakwatch {

// A model, with the rows and regimes that it was fitted to.
struct Fit {
  Sample sample;
  Choice choice;
  Model model;
};

// A season that appears or changes its shape brings a break every half cycle, and the older history
// outvotes it in every fit. If one season explains a run of breaks, the fit is to that run alone.
std::optional<Fit> ExplainByNewSeason(const Modeller& modeller, const Sample& broken);

// A faint trend, a season or clustered volatility that a shorter sample did not show, or another
// date or kind for the break that is still `open` (which may be null). `sample` lacks the new
// break, and `broken` has it.
std::optional<Fit> ExplainWithoutBreak(const Modeller& modeller, const Model& running,
                                       Sample sample, const Alarm* open, const Fit& broken,
                                       const BreakEstimate& estimate, bool jump);

// A fit with a season that is too long for the usual history, if this longer sample shows one.
std::optional<Fit> FitLongSeason(const Modeller& modeller, const Sample& sample);

// The last break, which a chart found, may have been the start of a ramp that this alarm goes on.
std::optional<Fit> ExplainByRamp(const Modeller& modeller, Sample sample, const Fit& broken,
                                 const BreakEstimate& estimate);

}  // namespace breakwatch
