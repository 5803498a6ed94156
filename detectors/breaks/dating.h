#pragma once

#include <cstddef>
#include <vector>

#include "detectors/breaks/change.h"
#include "detectors/core/values.h"

namespace breakwatch {

// One regime that is believed to end in one break.
struct DatingProblem {
  Values deviations;  // From a baseline fitted as if there were no break.
  Columns terms;      // The baseline's columns; the first `regressors` of them are other series.
  std::size_t regressors = 0;
  Values autoregression;            // Of the deviations, taken as known.
  std::vector<std::size_t> shocks;  // Rows whose innovation was wild, and is to be ignored.
  bool differenced = false;         // Whether the deviations are those of differences.
  bool trending = false;            // Whether the terms include time.
  bool bending = false;             // Whether the last break was of the slope.

  // The break's position lies in [earliest, latest].
  std::size_t earliest = 1;
  std::size_t latest = 1;

  // What may have changed. After a jump, `latest` is its position.
  bool mean = true;
  bool variance = true;
  bool jump = false;
  bool spread_attested = false;  // Scores that heavy tails cannot fool show a new variance.

  double scale = 1;  // The innovations' standard deviation before the break.
  double noise = 0;  // Rounding error.

  // Rows before this were used to fit a season, and their variance is too small by the factor.
  std::size_t fitted_rows = 0;
  double fitted_inflation = 1;
};

inline constexpr double kDateConfidence = 0.9;

struct BreakEstimate {
  Change change = Change::kLevel;
  std::size_t position = 0;  // Of the first observation of the new regime.
  std::size_t earliest = 0;  // A 90% interval for it.
  std::size_t latest = 0;

  // The step in the level or the slope; for the variance, in the standard deviation. For a
  // relation only the standard error of the step in the level is known.
  double size = 0;
  double standard_error = 0;
  double scale_before = 0;
  double scale_after = 0;
};

// Finds what changed, and when, by weighing every kind of change at every date. The
// interval holds the middle of the date's posterior under a flat prior; unlike an asymptotic
// interval it needs no large sample after the break and is not biased by stopping at an alarm.
// O(rows) for each term.
BreakEstimate DateBreak(const DatingProblem& problem);

}  // namespace breakwatch
