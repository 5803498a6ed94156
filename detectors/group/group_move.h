#pragma once

#include "detectors/group/group_detector.h"

namespace breakwatch {

// Follows a move that a group has found, against what its clearest movers did before, to tell when
// it is over. No member need show that by itself.
class GroupMove {
 public:
  GroupMove() = default;
  // The detector must have just found it.
  GroupMove(const GroupBreak& found, const GroupDetector& detector);

  // Takes the round that the detector has just had.
  void Follow(const GroupDetector& detector);
  void Leave(std::size_t member);

  bool IsBack() const;
  // Whether the later move takes the same members back, and not far beyond.
  bool UndoneBy(const GroupBreak& later) const;
  bool Within(std::size_t members) const;

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, movers_)(2, change_)(3, size_)(4, left_)(5, look_)(6, rounds_);
    if constexpr (Archive::kReads) ArchiveReader::Require(AllFinite(size_, left_) && look_ >= 1);
  }

 private:
  struct Mover {
    std::uint32_t member = 0;
    MemberScorer before;
    double size = 0;
    double last = 0;  // Its latest level.

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(member, before, size, last);
    }
  };

  std::vector<Mover> movers_;
  Change change_ = Change::kLevel;
  double size_ = 0;  // The movers' mean evidence, each on its own side: at first, and of late.
  double left_ = 0;
  double look_ = 1;  // The rounds that it takes to tell that from the noise.
  double rounds_ = 0;
};

}  // namespace breakwatch
