#pragma once

#include <array>

#include "detectors/monitor/timeline.h"

namespace breakwatch {

// Page's chart on the changes of a series that wanders, such as the run of rises in unemployment
// that a recession brings. A model's lags soon foresee such a run, so that its errors hardly show
// it, and a slow series has too short a past for any tail to.
class Run {
 public:
  // The changes since `since` have had this mean, where `usual` was to be expected.
  struct Reading {
    std::int64_t since = 0;
    double usual = 0;
    double mean = 0;
    double rarity = 0;
  };

  // Takes the timeline's latest change. Returns the run, if one is as rare as the budget asks.
  std::optional<Reading> Observe(const Timeline& timeline, Values season, double time,
                                 double budget);
  // Whether the changes still lean that way.
  bool Lasts(bool up) const { return sides_[up ? 1 : 0].evidence > 0; }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, sides_)(2, usual_)(3, limit_)(4, scale_);
    if constexpr (Archive::kReads)
      ArchiveReader::Require(AllFinite(usual_, limit_, scale_) && limit_ >= 0);
  }

 private:
  struct Side {
    double evidence = 0;
    double sum = 0;
    std::int64_t length = 0;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(evidence, sum, length);
      if constexpr (Archive::kReads)
        ArchiveReader::Require(AllFinite(evidence, sum) && IsIndex(length));
    }
  };

  void Learn(std::vector<double> changes);

  std::array<Side, 2> sides_;  // Falls, and rises.
  double usual_ = 0;
  double limit_ = 0;  // No change counts as further from that.
  double scale_ = 0;
};

}  // namespace breakwatch
