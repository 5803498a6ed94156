#pragma once

#include <algorithm>
#include <cmath>

#include "detectors/core/record.h"
#include "detectors/core/tuning.h"

namespace breakwatch {

// Corrects rarities by the incidents that have really been opened. Each channel's tail is a guess,
// and so is its share, but the count is a fact: what keeps passing its budget, or flaps, must show
// more. The correction is bounded, so that nothing critical is ever held back.
class Overrun {
 public:
  // Once for each observation.
  void Advance(double false_alarm_every) {
    const auto fade = [](double& count, double memory) {
      count = count < 1e-3 ? 0 : count - count / memory;
    };
    fade(in_budget_, false_alarm_every);
    fade(lately_, tuning::kLongestTrial);
  }
  void CountIncident() {
    ++in_budget_;
    ++lately_;
  }

  // By which to divide a rarity.
  double Factor() const {
    return std::min(std::pow(tuning::kPerOverrun, in_budget_) * std::pow(tuning::kPerFlap, lately_),
                    tuning::kMostOverrun);
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(in_budget_, lately_);
    if constexpr (Archive::kReads)
      ArchiveReader::Require(Within(in_budget_, 0, 1e15) && Within(lately_, 0, 1e15));
  }

 private:
  // Fading counts of incidents: over one budget, in which there should be one, and of late.
  double in_budget_ = 0;
  double lately_ = 0;
};

}  // namespace breakwatch
