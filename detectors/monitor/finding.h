#pragma once

#include <vector>

#include "detectors/breaks/dating.h"
#include "detectors/core/record.h"
#include "detectors/model/relation.h"
#include "detectors/monitor/events.h"

namespace breakwatch {

// What was known when an alarm went off. It is enough to date the break then, and again later.
struct Alarm {
  std::int64_t regime_start = 0;  // Indices in the series.
  std::int64_t latest = 0;        // The break cannot be later than this.
  std::int64_t fitted_end = 0;    // The season was fitted to the observations before this.
  std::int64_t earliest = 0;      // Nor earlier than this.
  bool jump = false;
  bool after_slope = false;  // The regime began with a change of slope.
  ModelSpec spec;
  std::vector<double> autoregression;
  double scale = 0;
  std::vector<Reading> readings;
  double rarity = 0;
  bool vouched = false;  // The model had been borne out, and its tails were light.

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, regime_start)(2, latest)(3, fitted_end)(4, jump)(5, after_slope)(6, spec)(
        7, autoregression)(8, scale)(9, readings)(10, rarity)(11, vouched)(12, earliest);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(autoregression.size() <= kMaxLags);
    }
  }
};

// A dated break, on the working scale.
struct Finding {
  BreakEstimate estimate;  // Its positions are rows of the sample that was examined.
  double before = 0;       // As in Shift.
  double after = 0;
  double distance = 0;  // How far apart the regimes are: after - before, except for a relation.
  double time = 0;      // Of the break, in steps.
  double level = 0;     // That the old regime had reached, whatever changed.
  Baseline old_baseline;
  Baseline new_baseline;
  RelationChange relation;  // For Change::kRelation.
};

// `sample` is seasonally adjusted. Only changes that the enabled detectors look for are considered,
// unless the alarm was a jump.
Finding Investigate(const Sample& sample, const Alarm& alarm, const DetectorOptions& detectors);

// The same for a break that was dated and measured without a model. It begins the sample's last
// segment.
Finding FindingOf(const Sample& sample, const BreakEstimate& estimate, double before);

// Estimates can overshoot. This keeps levels within what the values show to be possible: their
// range, or if the series is `trending`, their sign.
void KeepPossible(Values values, bool trending, Finding& finding);

}  // namespace breakwatch
