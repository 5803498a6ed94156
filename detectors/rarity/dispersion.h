#pragma once

#include <algorithm>
#include <cmath>

#include "detectors/core/record.h"
#include "detectors/core/tuning.h"

namespace breakwatch {

// How much further the charts stray on a series than its model says that they should. Their
// run-length formulas hold while this is 1. Beyond that their thresholds rise with it, as a
// quasi-likelihood's do (Wedderburn, 1974).
class Dispersion {
 public:
  // Takes the charts' largest log likelihood ratio after each observation.
  void Observe(double evidence) {
    constexpr int kBlock = 32;
    Note(evidence);
    if (++filled_ < kBlock) return;
    // A block counts once the next has ended, so that a break does not raise its own bar.
    if (previous_ >= 0) {
      const double ratio = std::min(previous_ / tuning::kCalmPeak, 10.0);
      blocks_ = std::min(blocks_ + 1, tuning::kChartMemory / kBlock);
      cubes_ += (ratio * ratio * ratio - cubes_) / blocks_;
      Fit();
    }
    previous_ = latest_;
    latest_ = 0;
    filled_ = 0;
  }
  // Starts from some doubt, unless the charts have already shown something.
  void Doubt() {
    if (previous_ >= 0) return;
    cubes_ = tuning::kPriorCubes;
    blocks_ = 3;  // A doubt is given up sooner than a trust.
    Fit();
  }
  // For evidence that the charts were not shown.
  void Note(double evidence) { latest_ = std::max(latest_, evidence); }

  // The factor on the charts' thresholds. It is below 1 where the model is more than borne out.
  double factor() const { return factor_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, cubes_)(2, blocks_)(3, latest_)(4, previous_)(5, filled_);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(Within(cubes_, 0, 1e4) && blocks_ >= 1 && Within(filled_, 0, 1e3));
      Fit();
    }
  }

 private:
  void Fit() { factor_ = std::cbrt(cubes_ * cubes_); }

  // The mean cube of the blocks' peaks over a true model's, in which the rare large ones count
  // most.
  double cubes_ = 1;
  double blocks_ = tuning::kPriorPeaks;
  double factor_ = 1;
  double latest_ = 0;
  double previous_ = -1;
  int filled_ = 0;
};

}  // namespace breakwatch
