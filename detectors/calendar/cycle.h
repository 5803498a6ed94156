#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <optional>
#include <vector>

#include "detectors/core/elementary.h"
#include "detectors/core/prefetch.h"
#include "detectors/core/record.h"
#include "detectors/core/tuning.h"

namespace breakwatch {

// The profile of one cycle, such as the day: for each of its slots, how far from the level the
// series usually is, and how much that varies. It needs no history, since each visit to a slot is
// blended in as in Holt and Winters' method, with surprises clipped so that one odd day does not
// echo in the next.
//
// A slot's effect is its profile times the cycle's size, which is 1 at first. The size follows the
// level as far as that has helped to forecast, so the cycle is anywhere from added to multiplied.
class ClockCycle {
 public:
  ClockCycle() = default;
  // `gain` is the least weight of a new visit. The level follows over about `level_visits`.
  ClockCycle(std::size_t slots, double gain, double level_visits, double level);

  bool empty() const { return slots_.empty(); }
  std::size_t slots() const { return slots_.size(); }
  std::size_t SlotOf(std::int64_t count) const {
    const std::int64_t rest = count % std::ssize(slots_);
    return static_cast<std::size_t>(rest < 0 ? rest + std::ssize(slots_) : rest);
  }

  bool Knows(std::size_t slot) const { return slots_[slot].visits() > 0; }
  // Its mean over the known slots is 0.
  double Profile(std::size_t slot) const { return slots_[slot].effect - mean_; }
  // The rise across the slot: the gentler of those to its neighbours, and none at a peak or beside
  // a sharp edge (the minmod limiter).
  double Slope(std::size_t slot) const;
  // The usual distance of a value from the level plus its effect.
  double Spread(std::size_t slot) const;
  double usual_spread() const { return spread_; }
  double level() const { return level_; }
  double size() const { return size_; }
  double scaling() const { return scaling_; }  // From 0 if it is added, to 1 if it multiplies.
  // How far the level has moved, in all, only because the cycle has grown.
  double swell() const { return swell_; }
  double miss() const { return miss_; }  // The mean of its last few errors.
  bool come_round() const { return visits_ > 0; }

  // Asks for the memory of the next few slots.
  void Prefetch() const {
    if (!empty()) PrefetchBytes<2 * kCacheLine>(&slots_[SlotOf(visit_.count - 1)]);
  }

  // Gathers a value for the slot of this count from the origin. It is learnt when the visit ends.
  void Gather(std::int64_t count, double value, bool disturbed = false) {
    if (count != visit_.count && visit_.values > 0) {
      Learn(SlotOf(visit_.count), visit_.sum / visit_.values, visit_.scatter / visit_.values,
            disturbed);
      visit_ = {};
    }
    if (visit_.values > 0) visit_.scatter += std::abs(value - visit_.sum / visit_.values);
    visit_.count = count;
    visit_.sum += value;
    ++visit_.values;
  }
  std::int64_t visiting() const { return visit_.count; }

  void Forget(double level) { *this = {slots(), gain_, 1 / level_gain_, level}; }
  // The series has changed for good. `scaling` is what the change showed, if anything.
  void Change(double level, double size, std::optional<double> scaling);

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(1, slots_)(2, gain_)(3, level_gain_)(4, level_)(5, spread_)(6, precision_)(7, visits_);
    record(8, mean_)(9, known_)(10, size_)(11, scaling_)(12, slow_level_)(13, information_);
    record(14, miss_)(15, stopped_for_)(16, visit_)(17, swell_)(18, quiet_);
    if constexpr (Archive::kReads) FinishLoading();
  }

 private:
  // The values that have come in the current slot.
  struct Visit {
    std::int64_t count = 0;  // Of the slot, from the origin.
    double values = 0;
    double sum = 0;
    double scatter = 0;  // Summed, like the values.

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(count, values, sum, scatter);
    }
  };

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

  // Takes in one visit, whose values had this mean and lay this far from it.
  void Learn(std::size_t index, double mean, double scatter, bool disturbed);
  void Blend(Slot& slot, double move);
  void FollowLevel(double move, double effect, double surprise);
  void FinishLoading();

  std::vector<Slot> slots_;
  Visit visit_;
  double mean_ = 0;  // Of the known slots' effects.
  double known_ = 0;
  double size_ = 1;
  double scaling_ = 0.5;
  double slow_level_ = 0;   // That at which the slots were learnt.
  double information_ = 0;  // On the scaling, in squared spreads.
  double miss_ = 0;
  double swell_ = 0;
  double quiet_ = 0;        // The mean profile, in which the quiet slots count most.
  double stopped_for_ = 0;  // Visits.
  double gain_ = 0;
  double level_gain_ = 0;
  double level_ = 0;
  double spread_ = 0;     // Over all slots.
  double precision_ = 0;  // The mean of (spread_ / a slot's spread)^2.
  double visits_ = 0;     // To slots that were known.
};

inline double ClockCycle::Slope(std::size_t slot) const {
  const std::size_t before = (slot == 0 ? slots() : slot) - 1;
  const std::size_t after = slot + 1 == slots() ? 0 : slot + 1;
  if (!Knows(before) || !Knows(after)) return 0;
  const double in = Profile(slot) - Profile(before);
  const double out = Profile(after) - Profile(slot);
  return Larger(Smaller(in, out), Smaller(Larger(in, out), 0));
}

inline double ClockCycle::Spread(std::size_t slot) const {
  const double shared =
      std::max<double>(tuning::kLeastSpreadShare, 1.0 / std::max<int>(slots_[slot].visits(), 1));
  return (1 - shared) * slots_[slot].spread() + shared * spread_;
}

}  // namespace breakwatch
