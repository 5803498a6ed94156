#pragma once

#include <optional>

#include "detectors/core/record.h"

namespace breakwatch {

// Turns a member's level, as its monitor gives it without the cycle, into scores that are about
// independent and N(0, 1): the recursive residuals of an AR(1), which serves a walk too.
//
// The monitor's own errors would not do. Its model absorbs a faint shift without a word, which
// would look to the group like the way back.
class MemberScorer {
 public:
  struct Score {
    double surprise = 0;  // In standard deviations of its shocks.
    double bounded = 0;   // The same, clipped, and centred and scaled again.
  };

  // Nothing while it warms up, or has never moved. `spread` is as in a Measure.
  std::optional<Score> Take(double value, double spread = 1);
  // The surprise of a value after `lag`, were it to learn nothing more.
  double SurpriseOf(double value, double lag) const {
    return variance_ > 0 ? (value - mean_ - Root() * (lag - lag_mean_)) / deviation() : 0;
  }
  double deviation() const { return std::sqrt(variance_); }
  // Learns the level or the drift afresh, and the spread too if asked. It keeps the rest.
  void Restart(bool spread = false) {
    if (spread) rows_ = std::min(rows_, 2.0);
    count_ = -1;
    run_ = 0;
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(rows_, count_, lag_, mean_, lag_mean_, squares_, products_, variance_, scores_, centre_,
            spread_, run_);
    if constexpr (Archive::kReads)
      ArchiveReader::Require(rows_ >= 0 && count_ >= -1 && scores_ >= 0 && variance_ >= 0 &&
                             AllFinite(lag_, mean_, lag_mean_));
  }

 private:
  double Root() const;
  void Learn(double value);
  double Standardise(double clipped);

  double rows_ = 0;    // Residuals so far.
  double count_ = -1;  // Pairs in the means; -1 while there is no lag.
  double lag_ = 0;
  double mean_ = 0;
  double lag_mean_ = 0;
  double squares_ = 0;  // Of the lags, about their mean.
  double products_ = 0;
  double variance_ = 0;
  double scores_ = 0;
  double centre_ = 0;
  double spread_ = 1;
  double run_ = 0;  // Wild values in a row, with their sign.
};

}  // namespace breakwatch
