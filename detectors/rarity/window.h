#pragma once

#include <array>
#include <optional>

#include "detectors/rarity/channel.h"
#include "detectors/rarity/recent.h"

namespace breakwatch {

// How far a series has stayed above or below its reference for some time. It takes a level for each
// block of values, and compares the latest few with the median of those before.
class Window {
 public:
  static constexpr int kMostFresh = 4;
  static constexpr int kOld = 8;

  struct Layout {
    int block = 1;  // Values.
    int fresh = 1;  // Blocks: 1, 2 or 4.

    int length() const { return block * fresh; }
  };

  struct Comparison {
    Channel::Move move;
    double before = 0;  // The reference, carried along the drift to the latest block.
    double after = 0;
    double scatter = 0;  // Of the blocks on either side.
  };

  void Push(const Measure& block) {
    std::shift_right(blocks_.begin(), blocks_.end(), 1);
    blocks_[0] = block;
    filled_ = std::min(filled_ + 1, kMostFresh + kOld);
  }
  // Nothing while the blocks are too few, or the drift is unknown. `least` is as in Channel::Move.
  std::optional<Comparison> Compare(const Layout& layout, double least, bool learn_drift);

  // Forgets the blocks.
  void Clear() { filled_ = 0; }

  // Per block. Moves that go either way show none, whatever their mean.
  double drift() const { return slope_ * agreement_ * agreement_; }
  double slopes() const { return slopes_; }  // The moves that it rests on.
  void ForgetDrift() { slope_ = steepness_ = agreement_ = slopes_ = 0; }

  void PrefetchDrift() const { PrefetchBytes<4 * sizeof(double)>(&slope_); }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, blocks_)(2, filled_)(3, slope_)(4, steepness_)(5, agreement_)(6, slopes_);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(Within(filled_, 0, kMostFresh + kOld) && Within(slopes_, 0, 1e6) &&
                             Within(slope_, -1e200, 1e200) && Within(steepness_, 0, 1e200) &&
                             Within(agreement_, -1, 1));
    }
  }

 private:
  std::array<Measure, kMostFresh + kOld> blocks_{};  // The latest first.
  int filled_ = 0;
  // The means of the moves' slopes, of their sizes and of their signs.
  double slope_ = 0;
  double steepness_ = 0;
  double agreement_ = 0;
  double slopes_ = 0;
};

}  // namespace breakwatch
