#pragma once

#include <deque>
#include <optional>
#include <utility>
#include <vector>

#include "detectors/group/group_detector.h"

namespace breakwatch {

// Joins a group's members by time. A round is handed on once every member has reached it, or has
// been waited for long enough.
//
// The wait is counted in turns, and a turn has passed when most members have been heard from. So it
// needs no clock, serves members that send one value at a time as well as those that send a
// hundred, and does not leave the rest behind while a few catch up.
class Rounds {
 public:
  struct Round {
    std::int64_t key = 0;
    std::int64_t stamp = 0;   // Of its first value.
    std::int64_t opened = 0;  // The turn.
    std::int64_t latest = 0;  // The members for which it is the latest.
    std::vector<GroupDetector::Value> values;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(key, stamp, opened, latest, values);
    }
  };

  void AddMember() { members_.emplace_back(); }
  void ClearMember(std::uint32_t member);

  // It is not waited for until it comes again.
  void Excuse(std::uint32_t member);

  // Without a value it only says that member `index` has come so far. Returns false if it is yet in
  // its first run, when others may still come with the same rounds.
  bool Add(std::uint32_t index, std::int64_t key, std::int64_t stamp,
           const GroupDetector::Value* value, int wait);
  bool Judged(std::int64_t key) const { return closed_ && key <= *closed_; }
  // The next round, if it is due.
  std::optional<Round> Take(int wait);
  // Whether rounds must be taken, whoever may still come.
  bool Full() const;

  // Gives the open rounds new keys, which keep their order. They lose their values.
  template <typename KeyOf>
  void Rekey(KeyOf key_of) {
    std::deque<Round> old = std::exchange(open_, {});
    for (const Round& round : old) {
      if (open_.empty() || open_.back().key != key_of(round.key))
        open_.push_back({key_of(round.key), round.stamp, round.opened});
    }
    for (Member& member : members_) member.key = key_of(member.key);
    Recount();
  }

  // The key for the first value of a member that has no stamps.
  std::int64_t FirstFreeKey() const { return closed_ ? *closed_ + 1 : 0; }
  std::size_t waiting() const { return open_.size(); }
  std::int64_t present() const { return present_; }
  std::size_t members() const { return members_.size(); }

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(1, members_)(7, open_)(3, closed_)(4, turn_)(5, runs_)(6, last_sender_)(8, heard_)(
        9, newcomers_);
    if constexpr (Archive::kReads) {
      record.With(2, [this](ArchiveReader& part) { ReadRawRounds(part); });
      FinishLoading();
    }
  }

 private:
  struct Member {
    std::int64_t key = 0;    // Of its latest round.
    std::int64_t heard = 0;  // The turn.
    std::uint8_t runs = 0;   // Up to 2.
    bool present = false;    // It is waited for.

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(key, heard, runs, present);
    }
  };

  std::deque<Round>::iterator PlaceOf(std::int64_t key);
  void Count(const Member& member, int times);
  void Recount();
  void EndTurn(int wait);
  void ReadRawRounds(ArchiveReader& archive);
  void FinishLoading();

  std::vector<Member> members_;
  std::deque<Round> open_;
  std::optional<std::int64_t> closed_;  // The key of the last round that was handed on.
  std::int64_t turn_ = 0;
  std::int64_t runs_ = 0;  // In this turn, and the members that they came from.
  std::int64_t heard_ = 0;
  std::int64_t newcomers_ = 0;  // Who may stand for members that have gone without a word.
  std::int64_t last_sender_ = -1;
  std::int64_t present_ = 0;
  std::int64_t behind_ = 0;  // Those of them that have yet to reach the first open round.
  std::size_t held_ = 0;     // Values and rounds.
};

}  // namespace breakwatch
