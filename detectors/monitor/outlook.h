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
    double spread = 1;  // Of the noise then, as a multiple of the usual.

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
    std::vector<double> spreads;
    for (const Horizon& horizon : horizons) spreads.push_back(horizon.spread);
    Record(archive)(1, horizons)(2, lag)(3, nonnegative)(4, spreads);
    if constexpr (Archive::kReads) {
      spreads.resize(horizons.size(), 1);
      for (std::size_t i = 0; i < spreads.size(); ++i) horizons[i].spread = spreads[i];
      ArchiveReader::Require(Within(lag, 0, kFarthest));
    }
  }
};

}  // namespace breakwatch
