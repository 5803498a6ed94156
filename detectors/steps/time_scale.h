#pragma once

#include <array>
#include <cstdint>

#include <algorithm>
#include <utility>
#include "detectors/core/tuning.h"
#include "detectors/steps/recent.h"

namespace breakwatch {

// How far a noisy slot of the calendar raises the bar: less than in step, or a rush hour would be
// deaf.
inline double UnitOf(double spread, double usual_spread) {
  return std::sqrt(spread / usual_spread);
}

// The three largest of a series' past moves of some kind. They fade, so that it can calm down.
class Records {
 public:
  void Add(float size) {
    for (float& record : sizes_) {
      if (size > record) std::swap(size, record);
    }
  }
  void Scale(float factor) {
    for (float& record : sizes_) record *= factor;
  }

  // What a move must pass to be news. The largest does not count, so that one freak does not
  // deafen.
  double Bar() const;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(sizes_);
  }

 private:
  std::array<float, 3> sizes_{};
};

// One time scale of a series. It takes a level for each block of observations, compares the last
// three blocks with the four before them, and remembers how far apart those have come before.
class TimeScale {
 public:
  static constexpr int kNew = 3;
  static constexpr int kOld = 4;

  struct Move {
    float before = 0;  // The medians of the old and the new blocks.
    float after = 0;
    float size = 0;    // From one to the other, less the usual drift.
    float gap = 0;     // The part of that by which every new block is clear of the old ones.
    float spread = 0;  // Of the calendar's slots in all those blocks, or 0.
    float unit = 1;    // Size and gap are divided by this, which is larger in noisier slots.
  };

  void Push(Measure block) {
    blocks_ = {block, blocks_[0], blocks_[1], blocks_[2], blocks_[3], blocks_[4], blocks_[5]};
    filled_ = static_cast<std::uint8_t>(std::min(filled_ + 1, kNew + kOld));
  }
  // The latest first.
  std::span<const Measure> blocks() const { return std::span(blocks_).first(filled_); }
  bool ready() const { return filled_ > kNew + 1; }

  // `usual_spread` is that of all the calendar's slots.
  Move Compare(double usual_spread) const;

  // Takes a move as the series' habit. It counts only once three more have come, so that a step
  // does not raise its own bar while it enters the window. `block` is the length of one.
  void Learn(const Move& move, int block);
  void AddRecord(float size) { records_.Add(size); }

  double usual() const { return usual_; }    // The mean size of a move.
  double drift() const { return drift_; }    // Per block.
  double learnt() const { return learnt_; }  // Moves.
  double windows() const { return learnt_ / kNew; }
  const Records& records() const { return records_; }

  // Sets the blocks from the `first` latest up to the `end` latest.
  void Overwrite(std::int64_t first, std::int64_t end, float level);
  // Learns nothing from the moves under way, nor from so many more.
  void Skip(int moves);
  void Clear() { filled_ = 0; }
  void MoveOrigin(float by);

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(1, blocks_)(2, filled_)(3, usual_)(4, drift_)(5, learnt_)(6, records_)(7, sizes_);
    record(8, gaps_)(9, queued_)(10, largest_)(11, since_record_)(12, usual_unit_);
    if constexpr (Archive::kReads) ArchiveReader::Require(filled_ <= kNew + kOld && learnt_ >= 0);
  }

 private:
  std::array<Measure, kNew + kOld> blocks_{};
  float usual_ = 0;
  float drift_ = 0;
  float learnt_ = 0;
  float usual_unit_ = 0;
  Records records_;
  float largest_ = 0;                // The largest gap since the last record was offered.
  std::array<float, kNew> sizes_{};  // Of the moves that have yet to count, the latest first.
  std::array<float, kNew> gaps_{};
  std::uint8_t filled_ = 0;
  std::int16_t queued_ = 0;  // Below 0 while moves are skipped.
  std::uint8_t since_record_ = 0;
};

inline TimeScale::Move TimeScale::Compare(double usual_spread) const {
  std::array<Measure, kNew + kOld> blocks;
  std::array<float, kNew + kOld> x;
#pragma GCC unroll 7
  for (std::size_t age = 0; age < x.size(); ++age) {
    // The oldest stands in for any that are missing, which leaves the extremes as they are.
    const std::size_t known = std::min<std::size_t>(age, filled_ - 1);
    x[age] = blocks_[known].level + drift_ * static_cast<float>(known);
  }
  Measure after{MedianOf(x[0], x[1], x[2])};
  Measure before{MedianOf(x[3], x[4], x[5], x[6])};
  if (filled_ < x.size() || blocks_[0].spread > 0 || blocks_[kNew].spread > 0) {
    for (std::size_t age = 0; age < x.size(); ++age) blocks[age] = {x[age], blocks_[age].spread};
    after = Middle(std::span(blocks).first(kNew));
    before = Middle(std::span(blocks).subspan(kNew, filled_ - kNew));
  }

  // Each side reaches as far towards the other as its nearest block.
  const float sign = std::copysign(1.0F, after.level - before.level);
  const float new_edge = std::min(std::min(sign * x[0], sign * x[1]), sign * x[2]);
  const float old_edge =
      std::max(std::max(sign * x[3], sign * x[4]), std::max(sign * x[5], sign * x[6]));
  Move move{.before = before.level - drift_ * kNew,
            .after = after.level,
            .size = after.level - before.level};
  move.gap = new_edge - sign * before.level -
             static_cast<float>(tuning::kOldEdge) * (old_edge - sign * before.level);
  if (after.spread > 0 && before.spread > 0 && usual_spread > 0) {
    move.spread = static_cast<float>(std::sqrt((Square(after.spread) + Square(before.spread)) / 2));
    move.unit = Narrowed(UnitOf(move.spread, usual_spread)) / (usual_unit_ > 0 ? usual_unit_ : 1);
    move.size /= move.unit;
    move.gap /= move.unit;
  }
  return move;
}

inline void TimeScale::Learn(const Move& move, int block) {
  constexpr float kUnitGain = 0.02F;
  constexpr float kDriftShare = 0.3F;
  if (move.spread > 0)
    usual_unit_ = usual_unit_ > 0 ? usual_unit_ * (1 + kUnitGain * (move.unit - 1)) : move.unit;
  const float size = sizes_.back();
  const float gap = gaps_.back();
  sizes_ = {move.size, sizes_[0], sizes_[1]};
  gaps_ = {move.gap, gaps_[0], gaps_[1]};
  if (queued_ < kNew) {
    ++queued_;
    return;
  }
  const float gain = 1 / std::min<float>(++learnt_, tuning::kUsualWindows * kNew);
  const float limit =
      learnt_ > 2 * kNew && usual_ > 0 ? Narrowed(tuning::kLargestLearnt * usual_) : HUGE_VALF;
  usual_ += gain * (std::min(std::abs(size), limit) - usual_);
  drift_ += gain * kDriftShare * std::clamp(size, -limit / 2, limit / 2) / ((kNew + kOld) / 2.0F);
  records_.Scale(static_cast<float>(1 - block / tuning::kMemory));
  // One move shows in several comparisons, and must set one record at most.
  largest_ = std::max(largest_, gap);
  if (++since_record_ < 2 * kNew) return;
  records_.Add(std::exchange(largest_, 0));
  since_record_ = 0;
}

}  // namespace breakwatch
