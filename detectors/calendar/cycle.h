#pragma once

#include <cstdint>
#include <vector>

#include <algorithm>
#include <bit>
#include <cmath>
#include "detectors/core/elementary.h"
#include "detectors/core/prefetch.h"
#include "detectors/core/record.h"
#include "detectors/core/tuning.h"

namespace breakwatch {

// The profile of one cycle, such as the day: for each of its slots, how far from the level the
// series usually is, and how much that varies. It needs no history, since each visit to a slot is
// blended in as in Holt and Winters' method, with surprises clipped so that one odd day does not
// echo in the next.
class Cycle {
 public:
  Cycle() = default;
  // `gain` is the least weight of a new visit. The level follows over about `level_visits`.
  Cycle(std::size_t slots, double gain, double level_visits, double level);

  bool empty() const { return slots_.empty(); }
  std::size_t size() const { return slots_.size(); }
  std::size_t SlotOf(std::int64_t count) const {
    const std::int64_t rest = count % std::ssize(slots_);
    return static_cast<std::size_t>(rest < 0 ? rest + std::ssize(slots_) : rest);
  }

  bool Knows(std::size_t slot) const { return slots_[slot].visits() > 0; }
  double Effect(std::size_t slot) const { return slots_[slot].effect; }
  // The rise across the slot: the gentler of those to its neighbours, and none at a peak or beside
  // a sharp edge (the minmod limiter).
  double Slope(std::size_t slot) const;
  // The usual distance of a value from the level plus its effect.
  double Spread(std::size_t slot) const;
  double usual_spread() const { return spread_; }
  double MeanEffect() const;
  double level() const { return level_; }

  // Asks for the memory of the next few slots.
  void Prefetch(std::int64_t count) const {
    if (!empty()) PrefetchBytes<2 * kCacheLine>(&slots_[SlotOf(count - 1)]);
  }

  // Takes in one visit, whose values had this mean and lay this far from it.
  void Learn(std::size_t index, double mean, double scatter);
  void MoveLevel(double by) { level_ += by; }

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(1, slots_)(2, gain_)(3, level_gain_)(4, level_)(5, spread_)(6, precision_)(7, visits_);
    if constexpr (Archive::kReads) ArchiveReader::Require(spread_ >= 0 && visits_ >= 0);
  }

 private:
  // A fine week has thousands, so the count of visits takes the last bits of the spread.
  class Slot {
   public:
    float effect = 0;

    float spread() const { return std::bit_cast<float>(packed_ & ~kVisitBits); }
    int visits() const { return static_cast<int>(packed_ & kVisitBits); }
    void Set(float spread, int visits) {
      packed_ =
          (std::bit_cast<std::uint32_t>(spread) & ~kVisitBits) | static_cast<std::uint32_t>(visits);
    }

    template <typename Archive>
    void Persist(Archive& archive) {
      float rough = spread();
      auto count = static_cast<std::uint8_t>(visits());
      archive(effect, rough, count);
      if constexpr (Archive::kReads) Set(rough, static_cast<int>(count & kVisitBits));
    }

   private:
    static constexpr std::uint32_t kVisitBits = 127;

    std::uint32_t packed_ = 0;
  };

  std::vector<Slot> slots_;
  double gain_ = 0;
  double level_gain_ = 0;
  double level_ = 0;
  double spread_ = 0;     // Over all slots.
  double precision_ = 0;  // The mean of (spread_ / a slot's spread)^2.
  double visits_ = 0;     // To slots that were known.
};

inline double Cycle::Slope(std::size_t slot) const {
  const std::size_t before = (slot == 0 ? size() : slot) - 1;
  const std::size_t after = slot + 1 == size() ? 0 : slot + 1;
  if (!Knows(before) || !Knows(after)) return 0;
  const double in = Effect(slot) - Effect(before);
  const double out = Effect(after) - Effect(slot);
  return Larger(Smaller(in, out), Smaller(Larger(in, out), 0));
}

inline double Cycle::Spread(std::size_t slot) const {
  const double shared =
      std::max<double>(tuning::kLeastSpreadShare, 1.0 / std::max<int>(slots_[slot].visits(), 1));
  return (1 - shared) * slots_[slot].spread() + shared * spread_;
}

}  // namespace breakwatch
