#pragma once

#include <optional>

#include "detectors/core/record.h"
#include "detectors/core/values.h"

namespace breakwatch {

// Two levels between which a series jumps at random, as a latency does with cache hits and misses.
// The rarer is folded onto the other, so that the noise is that of one mode. A mode of zeros, as
// when a service is idle, says nothing of the level and is hidden.
class Modes {
 public:
  static constexpr int kLookBack = 32;

  // Those that the values show, if any.
  static std::optional<Modes> Find(Values y);

  // Whether it is in the mode that is folded or hidden.
  bool IsOther(double value) const { return value >= low_ && value <= high_; }
  // For such a value, which makes a run so long and so many of the last kLookBack. More of them
  // than chance would bring are news, and are left as they are.
  std::optional<double> Fold(double value, int run, int count) const {
    if (run > longest_run_ || count > most_) return value;
    return gain_ == 0 ? std::nullopt : std::optional(gain_ * value + shift_);
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, low_)(2, high_)(3, gain_)(4, shift_)(5, longest_run_)(6, most_);
    if constexpr (Archive::kReads)
      ArchiveReader::Require(Within(gain_, 0, 1e3) && Within(shift_, -1e120, 1e120));
  }

 private:
  double low_ = 0;
  double high_ = 0;
  double gain_ = 0;
  double shift_ = 0;
  int longest_run_ = 0;
  int most_ = 0;
};

}  // namespace breakwatch
