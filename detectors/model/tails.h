#pragma once

#include "detectors/core/record.h"
#include "detectors/core/values.h"

namespace breakwatch {

// What past residuals say about the next one's shape. Sizes are in standard deviations.
struct Tails {
  // No residual below this is wild, however thin the tails seem.
  static constexpr double kLeastWild = 5;

  double wild = kLeastWild;  // A residual beyond this is held back until it is clear what it was.
  double jump = kLeastWild;  // One shock beyond this is a break, where all shocks stay.
  bool gaussian = true;

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, wild)(2, jump)(3, gaussian);
  }
};

// `residuals` have unit variance, `ties` is the share of values that equal the one before, and
// `jump_probability` is how often an ordinary shock may exceed `jump`.
//
// Those limits lie far beyond the sample. They are quantiles of a mixture of Student distributions,
// weighted by their posterior probabilities, so a short sample that cannot rule out heavy tails
// gets wide limits.
Tails FitTails(Values residuals, double ties, double jump_probability);

}  // namespace breakwatch
