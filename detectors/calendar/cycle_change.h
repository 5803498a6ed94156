#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "detectors/core/record.h"

namespace breakwatch {

// Whether a cycle of the one size is plainly another than one of the other.
inline bool Differ(double size, double other) {
  return std::abs(size - other) > std::max(size, other) / 4;
}

// What a change has done to a series' cycle: left it alone, scaled it with the level, stopped it,
// or given it another size. A few values cannot tell these apart, so it weighs them again as the
// cycle goes round.
class CycleChange {
 public:
  CycleChange() = default;
  // The change began at this index, when the series had this level and its cycle this size.
  CycleChange(std::int64_t since, double level, double size)
      : since_(since), level_(level), size_(size) {}

  // Takes the next value with its cycle on, and that cycle's profile and spread there.
  void Add(double value, double profile, double spread);

  struct Reading {
    double size = 1;
    bool scaled = false;     // With the level.
    bool sloped = false;     // The cycle has stopped, and left a line.
    std::int64_t since = 0;  // When, if it has been dated.
  };
  // The cycle as the values show it, if that is clearly not of `size`. `former` is a size that it
  // may have gone back to. Any size at all is considered only with `free`.
  std::optional<Reading> Better(double size, double former, bool free) const;
  // Whether the values clearly fit the size `former` better than `size`.
  bool Favours(double former, double size) const;
  // How much more the rival leaves unexplained, as a share of what the reading does.
  double Gain(const Reading& reading, const Reading& rival) const {
    return MisfitOf(rival).squares / MisfitOf(reading).squares - 1;
  }
  // The reading in which it has scaled, if the level is one that it can scale with.
  std::optional<Reading> Scaled() const;

  std::int64_t since() const { return since_; }
  double size() const { return size_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, since_)(2, level_)(3, size_)(4, points_)(5, stride_)(6, filled_);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(IsIndex(since_) && AllFinite(level_, size_) && IsIndex(stride_) &&
                             filled_ >= 0 && filled_ < stride_ &&
                             (filled_ == 0 || !points_.empty()));
    }
  }

 private:
  // The weighted mean of `stride_` values.
  struct Point {
    double value = 0;
    double profile = 0;
    double weight = 0;

    void Merge(const Point& other);
    template <typename Archive>
    void Persist(Archive& archive) {
      archive(value, profile, weight);
      if constexpr (Archive::kReads)
        ArchiveReader::Require(AllFinite(value, profile) && weight > 0);
    }
  };

  // What a reading leaves of the points.
  struct Misfit {
    double squares = 0;
    double count = 0;  // Of independent values that they are worth.
  };
  Misfit MisfitOf(const Reading& reading) const;
  static double Evidence(const Misfit& misfit, const Misfit& rival);

  std::int64_t since_ = 0;
  double level_ = 0;
  double size_ = 1;
  std::vector<Point> points_;
  std::int64_t stride_ = 1;
  std::int64_t filled_ = 0;  // Of the last point, if it is not full.
};

}  // namespace breakwatch
