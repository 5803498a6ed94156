#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "detectors/core/record.h"

namespace breakwatch {

// The largest past values of a positive statistic, and the tail that they show. It turns any value
// into a return period, by peaks over a threshold (Siffer, Fouque, Termier and Largouet, 2017).
//
// Only the largest value of each block counts, since large values come in runs.
class Peaks {
 public:
  static constexpr int kKept = 32;

  // The tail is exponential in this power of the statistic. Near 0 it is Pareto's, as Hill (1975)
  // has it.
  explicit Peaks(double power) : power_(static_cast<float>(power)) {}

  // The statistic is this large about once in so many observations; 0 if it is commonplace.
  double Rarity(double x) const { return x > threshold_ ? RarityInTail(x) : 0; }

  // The peak of this rank, from 0 for the largest; or the least, or 0, if there are fewer.
  double Largest(int rank) const;

  void Observe(double x) { latest_ = std::max(latest_, x); }

  // A block's peak is learnt when the next one ends, so that a move does not raise its own bar. A
  // peak up to `familiar` is learnt as it is, however far beyond the others.
  void EndBlock(double observations, double familiar = 0);
  // Learns at once from the last two blocks, or takes them for no more than the record, unless
  // that has lately happened often.
  void Flush(double familiar = 0);
  void Excuse();

  // Multiplies every peak, or lifts those that are lower to this.
  void Scale(double factor);
  void Raise(double least);

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(1, latest_)(2, previous_)(3, logs_)(4, blocks_)(5, exposure_)(6, age_)(7, unfaded_);
    record(8, heat_);
    if constexpr (Archive::kReads) {
      const auto sound = [](float entry) { return Within(entry, -1e3, 1e3); };
      ArchiveReader::Require(Within(blocks_, 0, 2 * kKept) && Within(exposure_, 0, 1e9) &&
                             Within(age_, 0, 1e9) && Within(unfaded_, 0, 1e9) &&
                             Within(heat_, 0, 1e9) && AllFinite(latest_, previous_) &&
                             std::ranges::all_of(logs_, sound));
      Fit();
    }
  }

 private:
  double RarityInTail(double x) const;
  double Excess(double log_ratio) const;
  double RarityAbove(int count, double excess, double log_x) const;
  void Learn(double peak, double familiar);
  void Fade();
  void Fit();
  int InTail() const { return std::min(blocks_ / 2, kKept - 1); }
  float LogRecord() const;

  double threshold_ = HUGE_VAL;
  double latest_ = 0;  // The peaks of the last two blocks.
  double previous_ = 0;
  // The sums of the excesses in the tail and in its top few, with the prior's.
  float excess_ = 0;
  float top_excess_ = 0;
  float exposure_ = 0;  // Observations, faded like the peaks.
  float age_ = 0;
  float unfaded_ = 0;
  float heat_ = 0;  // A fading count of the peaks that were too large to learn.
  float power_;
  int blocks_ = 0;
  std::array<float, kKept> logs_{};  // Descending.
};

}  // namespace breakwatch
