#pragma once

#include <cstdint>
#include <vector>

#include "detectors/core/record.h"

namespace breakwatch {

// What a forecast needs to know besides the sample that it starts from.
struct Outlook {
  struct Horizon {
    int steps = 1;  // After the latest observation.
    std::int64_t stamp = 0;
    double effect = 0;  // Of the season.

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(steps, stamp, effect);
      if constexpr (Archive::kReads) ArchiveReader::Require(Within(steps, 1, kFarthest));
    }
  };
  static constexpr int kFarthest = 100000;

  std::vector<Horizon> horizons;  // Ascending.
  int lag =
      0;  // Steps from the sample's last row to the latest observation, which may be an outlier.
  bool nonnegative = false;  // The series has never been below zero.

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, horizons)(2, lag)(3, nonnegative);
    if constexpr (Archive::kReads) ArchiveReader::Require(Within(lag, 0, kFarthest));
  }
};

}  // namespace breakwatch
