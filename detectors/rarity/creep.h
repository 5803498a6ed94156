#pragma once

#include <optional>
#include <vector>

#include "detectors/core/record.h"

namespace breakwatch {

// Sees a steady series begin to climb or sink, however slowly. The model and the channels learn a
// leak as it goes, so this looks further back than they do: at the medians of long blocks, which
// must lie close to a line that is level at first and then bends.
class Creep {
 public:
  static constexpr std::int64_t kBlock = 64;

  struct Reading {
    std::int64_t since = 0;
    double level = 0;     // Before.
    double slope = 0;     // For each observation.
    double multiple = 0;  // The climb, over the largest distance of a median from the line.
  };

  // Takes the median of the block that ends before the index `end`.
  void Add(std::int64_t end, double median);
  void Clear() { medians_.clear(); }

  // The best line through the blocks from the index `from` on, if the series was steady before.
  std::optional<Reading> Fit(std::int64_t from) const;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(end_, medians_);
    if constexpr (Archive::kReads)
      ArchiveReader::Require(IsIndex(end_) && medians_.size() <= kMostBlocks);
  }

 private:
  static constexpr std::size_t kMostBlocks = 32;

  std::int64_t end_ = 0;
  std::vector<double> medians_;
};

}  // namespace breakwatch
