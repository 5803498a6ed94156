#pragma once

#include <cstdint>
#include <vector>

#include "detectors/core/record.h"

namespace breakwatch {

// The times that a series has gone away and come back by itself, which say how long to wait before
// believing that it has gone for good.
class Excursions {
 public:
  // `usual` is the mean size of the series' moves over that length.
  void Add(double size, double usual, double length, std::int64_t now);

  // In observations, for a move of this size; 0 if the series has made none like it.
  double Wait(double size, std::int64_t now) const;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(past_);
  }

 private:
  struct Excursion {
    float reach = 0;  // The largest move that it casts doubt on.
    float length = 0;
    std::int64_t end = 0;

    double FadedLength(std::int64_t now) const;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(reach, length, end);
    }
  };

  std::vector<Excursion> past_;
};

// The furthest that a series is known to go up, and down. Both fade.
class Extremes {
 public:
  // A move is negative if it is a fall.
  void Add(double move, std::int64_t now);

  // How far the series has gone in the direction of this move.
  double Furthest(double move, std::int64_t now) const;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(rise_, fall_, noted_);
  }

 private:
  float rise_ = 0;
  float fall_ = 0;
  std::int64_t noted_ = 0;
};

// The levels that a series has lately stepped between.
class KnownLevels {
 public:
  // Notes a step, and returns whether the series is used to both of its ends.
  bool Visit(double from, double to);
  void Clear() { levels_.clear(); }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(levels_);
  }

 private:
  struct Level {
    double value = 0;
    std::uint8_t visits = 0;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(value, visits);
    }
  };

  Level& Find(double value, double tolerance);

  std::vector<Level> levels_;  // The latest last.
};

}  // namespace breakwatch
