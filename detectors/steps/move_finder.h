#pragma once

#include <array>
#include <optional>

#include "detectors/steps/time_scale.h"

namespace breakwatch {

// A move that is larger than the series usually makes by itself.
struct UnusualMove {
  float before = 0;  // Levels, from the origin of the recent values.
  float after = 0;
  float bar = 0;            // The size that it had to pass.
  std::int32_t span = 0;    // It began within so many observations.
  bool of_an_edge = false;  // The series' floor rose, or its ceiling fell.
  bool jump = false;
  bool unheard_of = false;  // It is a jump far clear of all that a young series has been.

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(before, after, bar, span, of_an_edge, jump, unheard_of);
  }
};

// Watches a series at several time scales, and knows how large its moves usually are at each.
//
// Most scales follow the median. Others follow the floor and the ceiling, since a series that
// bursts upwards may have a restless median and yet a steady floor.
class MoveFinder {
 public:
  struct Conditions {
    double strictness = 1;    // A factor on every bar.
    double usual_spread = 0;  // Of the calendar's slots.
    bool learning = true;     // Whether the moves are to count as habit.
    bool searching = true;    // False while an earlier move waits.
  };

  // Call after each value is appended.
  std::optional<UnusualMove> Update(const Recent& recent, const Conditions& conditions);

  // The mean distance between neighbouring values, spikes apart.
  double noise() const { return noise_; }
  // The mean size of a move over about so many observations.
  double Usual(double length) const;
  double drift() const { return scales_[1].drift() / kScales[1].block; }  // Per observation.
  double observations() const { return observations_; }
  void Pass(std::int64_t count) { observations_ += static_cast<double>(count); }

  // Asks for the memory of the scales whose blocks will end at this index.
  void PrefetchFor(std::int64_t end) const {
    PrefetchBytes<sizeof(TimeScale)>(&scales_[1]);
    if (end % kScales[0].block != 0) return;
    if (end % kScales[1].block == 0) return PrefetchBytes<sizeof scales_>(&scales_);
    PrefetchBytes<sizeof(TimeScale)>(scales_.data());
  }

  // Takes an excursion as a habit at the scales that it fills.
  void AddRecord(double size, double length);

  // From now on the values from `from` up to `to` count as having been at `level`.
  void Overwrite(const Recent& recent, std::int64_t from, std::int64_t to, float level);
  // The same for all before `date`, where the series stepped. That step is no habit.
  void BeginLevel(const Recent& recent, std::int64_t date, float level);

  // Forgets the values, but not the habits.
  void Clear();
  // For a series that has turned so much rougher that the mean would lag.
  void RaiseNoise(double noise) { noise_ = noise; }
  // Forgets how large the moves were.
  void Forget() { scales_ = {}; }
  void MoveOrigin(float by);

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, noise_)(2, observations_)(3, jumps_)(4, scales_)(5, resolution_);
    if constexpr (Archive::kReads) ArchiveReader::Require(observations_ >= 0 && noise_ >= 0);
  }

 private:
  enum class Follows { kMedian, kFloor, kCeiling };
  struct Layout {
    int block;
    Follows follows;
    std::size_t parts;  // If not 0, a block is so many of a shorter scale's.
    std::size_t shorter;
  };
  static constexpr std::array<Layout, 9> kScales{{{4, Follows::kMedian, 0, 0},
                                                  {8, Follows::kMedian, 0, 0},
                                                  {16, Follows::kMedian, 4, 0},
                                                  {24, Follows::kMedian, 6, 0},
                                                  {72, Follows::kMedian, 3, 3},
                                                  {8, Follows::kFloor, 0, 0},
                                                  {8, Follows::kCeiling, 0, 0},
                                                  {24, Follows::kFloor, 3, 5},
                                                  {24, Follows::kCeiling, 3, 6}}};
  static constexpr std::size_t kMedians = 5;

  std::optional<UnusualMove> FindJump(const Recent& recent, const Conditions& conditions);
  bool UnheardOf(const Recent& recent, float sign, const Conditions& conditions) const;
  template <std::size_t kScale>
  Measure BlockOf(const Recent& recent) const;
  template <std::size_t kScale>
  void UpdateScale(const Recent& recent, const Conditions& conditions,
                   std::optional<UnusualMove>& found);
  std::optional<UnusualMove> Judge(std::size_t index, const TimeScale::Move& move,
                                   const Recent& recent, const Conditions& conditions) const;
  double UsualAt(std::size_t scale) const;
  double Caution(double windows, const Conditions& conditions) const;

  double noise_ = 0;
  double observations_ = 0;
  float resolution_ = 0;  // Smaller moves may be rounding error, since the origin was far away.
  Records jumps_;         // In units of the noise at their time.
  std::array<TimeScale, kScales.size()> scales_;
};

}  // namespace breakwatch
