#pragma once

#include <array>

#include "detectors/core/tuning.h"
#include "detectors/rarity/peaks.h"

namespace breakwatch {

// One way of measuring how far a series has moved, with what that has come to in the past. Rises
// and falls are kept apart, since a series that bursts upwards may have a steady floor.
class Channel {
 public:
  using Sides = std::array<double, 2>;  // Falls, and rises.

  struct Move {
    double size = 0;   // Negative for a fall.
    double held = 0;   // How much of it all the values bear out.
    double least = 0;  // No usual move is taken for smaller. It must be positive.
  };

  // See Peaks.
  explicit Channel(double power = tuning::kMedianPower) : sides_{Peaks(power), Peaks(power)} {}

  // The return period of the move, in observations.
  double Rarity(const Move& move) const { return SideOf(move).Rarity(Statistic(move)); }
  // The move as a multiple of the past one of this rank on its side, from 0 for the largest.
  double Multiple(const Move& move, int rank) const {
    return Statistic(move) / std::max(Largest(move.size, rank), move.least);
  }

  // The past peak of this rank on the side of a move of this size.
  double Largest(double size, int rank) const { return sides_[size > 0 ? 1 : 0].Largest(rank); }
  // What it often reaches.
  Sides Familiar() const {
    const auto rank = static_cast<int>(tuning::kOften);
    return {Largest(-1, rank), Largest(1, rank)};
  }

  // Counts the move towards its block's peak.
  void Observe(const Move& move) {
    sides_[move.size > 0 ? 0 : 1].Observe(std::max(usual_, move.least));
    sides_[move.size > 0 ? 1 : 0].Observe(Statistic(move));
  }

  // Takes it as usual, after `step` observations of a block of `block`. Peaks that the channel
  // `single` often reaches are no surprise in their size, and are learnt as they are.
  void Learn(const Move& move, int step, int block, const Channel* single = nullptr) {
    const double most = young() ? HUGE_VAL : tuning::kLargestUsual * std::max(usual_, move.least);
    moves_ = std::min(moves_ + 1, Memory(step));
    usual_ += (std::min(std::abs(move.size), most) - usual_) / moves_;
    if ((filled_ += step) < block) return;
    for (const std::size_t side : {0, 1})
      sides_[side].EndBlock(filled_, single != nullptr ? single->Familiar()[side] : 0);
    filled_ = 0;
  }
  // How many moves, each so many observations after the last, make up what is usual.
  static double Memory(int step) { return std::max(tuning::kUsualMemory / step, 100.0); }

  // See Peaks.
  void Flush(const Sides& familiar = {}) {
    for (const std::size_t side : {0, 1}) sides_[side].Flush(familiar[side]);
  }
  void Excuse() {
    for (Peaks& side : sides_) side.Excuse();
  }
  void Scale(double factor) {
    usual_ *= factor;
    for (Peaks& side : sides_) side.Scale(factor);
  }
  // For a series that now has this much noise.
  void Raise(double noise) {
    usual_ = std::max(usual_, noise);
    for (Peaks& side : sides_) side.Raise(tuning::kLargestUsual * noise);
  }

  double usual() const { return usual_; }  // The mean size of a move.
  double moves() const { return moves_; }
  bool young() const { return moves_ < 8; }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, usual_)(2, moves_)(3, filled_)(4, sides_);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(Within(usual_, 0, 1e200) && Within(moves_, 0, 1e6) &&
                             Within(filled_, 0, 1e6));
    }
  }

 private:
  const Peaks& SideOf(const Move& move) const { return sides_[move.size > 0 ? 1 : 0]; }
  // A move that nothing bears out counts as a usual one, which keeps the statistic positive.
  double Statistic(const Move& move) const {
    return std::max(usual_, move.least) + std::max(move.held, 0.0);
  }

  double usual_ = 0;
  double moves_ = 0;
  int filled_ = 0;  // Observations in the current block.
  std::array<Peaks, 2> sides_;
};

}  // namespace breakwatch
