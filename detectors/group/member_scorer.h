#pragma once

#include <optional>

#include "detectors/core/record.h"

namespace breakwatch {

// Turns a group's member into scores that are about independent and N(0, 1) while it does not
// change: the recursive residuals of an AR(1), which serves a level and a random walk alike.
//
// The member's own monitor could not do this. It holds wild values back, and absorbs a shift as
// soon as it has seen it, and either would hide from the group what it is looking for.
class MemberScorer {
 public:
  struct Score {
    double surprise = 0;  // In standard deviations of its shocks.
    double bounded = 0;   // The same, clipped, and centred and scaled again.
  };

  // Nothing while it warms up, or has never moved.
  std::optional<Score> Take(double value);
  // Learns the level or the drift afresh, and keeps the rest.
  void Restart() {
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
