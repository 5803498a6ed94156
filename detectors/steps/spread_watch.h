#pragma once

#include <array>
#include <optional>

#include "detectors/steps/recent.h"
#include "detectors/steps/step_dating.h"

namespace breakwatch {

// A spread that has left its usual range and stayed there. Spreads are mean distances between
// neighbouring values.
struct SpreadChange {
  StepDate date;
  double before = 0;
  double after = 0;
  double bar = 0;  // The ratio that it had to pass.
};

// Finds lasting changes of spread with no model. It remembers the calmest and the roughest that a
// series has been for any length of time, since a volatility that wanders between those is habit.
class SpreadWatch {
 public:
  static constexpr int kBlock = 16;

  // Call when the recent values end with a whole block.
  std::optional<SpreadChange> Update(const Recent& recent, double strictness);

  // Whatever spread the series has next, and for so many further observations, counts as usual.
  void Overlook(double observations) {
    overlooked_ =
        static_cast<std::uint16_t>(CountOf(blocks_) + std::min(observations, 1e6) / kBlock);
  }

  // The ratio of the roughest that the series has been to the calmest; 1 until that is known.
  double range() const { return high_ > low_ ? high_ / std::max(low_, high_ * 1e-3F) : 1; }

  // The correlation of one block's log spread with the next's: 0 for independent shocks of any
  // shape.
  double persistence() const { return squares_ > 0 ? products_ / squares_ : 0; }

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(1, blocks_)(2, filled_)(3, low_)(4, high_)(5, learnt_)(6, has_changed_);
    record(7, pairs_)(8, mean_)(9, squares_)(10, products_)(11, overlooked_)(12, ties_);
    if constexpr (Archive::kReads)
      ArchiveReader::Require(filled_ <= blocks_.size() && learnt_ >= 0);
  }

 private:
  static constexpr std::size_t kWindow = 6;

  void LearnPersistence();

  std::array<float, 2 * kWindow> blocks_{};  // The latest first.
  float low_ = HUGE_VALF;
  float high_ = 0;
  float learnt_ = 0;  // Observations.
  float pairs_ = 0;   // Of neighbouring blocks, with the fading sums of their log spreads.
  float mean_ = 0;
  float squares_ = 1;  // As if a few independent ones had been seen.
  float products_ = 0;
  float ties_ = 0;  // The share of neighbours that are equal, in blocks that move at all.
  std::uint8_t filled_ = 0;
  std::uint16_t overlooked_ = 0;  // Blocks to come.
  bool has_changed_ = false;
};

}  // namespace breakwatch
