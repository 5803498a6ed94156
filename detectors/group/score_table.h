#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

#include "detectors/core/record.h"

namespace breakwatch {

// The members' surprises in the latest rounds, for dating a break and for showing it.
class ScoreTable {
 public:
  static constexpr std::int64_t kRounds = 128;

  std::int64_t first() const { return std::max<std::int64_t>(end_ - kRounds, 0); }
  std::int64_t end() const { return end_; }
  std::size_t members() const { return rows_[0].size(); }

  void AddMember() {
    for (Row& row : rows_) row.push_back(kAbsent);
  }
  void ClearMember(std::size_t member) {
    for (Row& row : rows_) row[member] = kAbsent;
  }
  void AddRound() { std::ranges::fill(rows_[end_++ % kRounds], kAbsent); }
  // In the latest round.
  void Set(std::size_t member, double surprise) {
    rows_[(end_ - 1) % kRounds][member] =
        static_cast<std::int16_t>(std::clamp(surprise * kScale, -kLargest, kLargest));
  }
  std::optional<double> At(std::int64_t round, std::size_t member) const {
    const std::int16_t cell = rows_[round % kRounds][member];
    return cell == kAbsent ? std::nullopt : std::optional(cell / kScale);
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(end_, rows_);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(
          IsIndex(end_) && rows_.size() == kRounds &&
          std::ranges::all_of(rows_, [&](const Row& row) { return row.size() == members(); }));
    }
  }

 private:
  using Row = std::vector<std::int16_t>;

  static constexpr std::int16_t kAbsent = INT16_MIN;
  static constexpr double kLargest = INT16_MAX;
  static constexpr double kScale = 64;

  std::int64_t end_ = 0;
  std::vector<Row> rows_{kRounds};
};

}  // namespace breakwatch
