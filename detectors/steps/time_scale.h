#pragma once

#include <array>
#include <cstdint>

#include <algorithm>
#include "detectors/steps/recent.h"

namespace breakwatch {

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
    std::copy_backward(blocks_.begin(), blocks_.end() - 1, blocks_.end());
    blocks_[0] = block;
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

  double usual() const { return usual_; }  // The mean size of a move.
  double drift() const { return drift_; }  // Per block.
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
  std::int8_t queued_ = 0;  // Below 0 while moves are skipped.
  std::uint8_t since_record_ = 0;
};

}  // namespace breakwatch
