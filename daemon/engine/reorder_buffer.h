#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "daemon/messages/observation.h"
#include "detectors/core/archive.h"

namespace breakwatch {

// Holds a series' latest observations in the order of their stamps, which must be instants.
class ReorderBuffer {
 public:
  static constexpr std::size_t kMostHeld = 1000;

  void Add(const Observation& observation) {
    const Held held{observation.stamp.value_or(Stamp()).ticks, observation.value.value_or(NAN),
                    observation.scraper, observation.mark};
    held_.insert(std::ranges::upper_bound(held_, held.ticks, {}, &Held::ticks), held);
  }

  // Takes out the earliest, if it is stamped `until` or before, or if too many are held.
  std::optional<Observation> Take(double until) {
    if (held_.empty() ||
        (static_cast<double>(held_.front().ticks) > until && held_.size() <= kMostHeld))
      return std::nullopt;
    const Held held = held_.front();
    held_.erase(held_.begin());
    return Observation{
        {}, held.value, Stamp{Calendar::kInstant, held.ticks}, held.scraper, held.mark};
  }

  bool empty() const { return held_.empty(); }

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(held_);
  }

 private:
  struct Held {
    std::int64_t ticks = 0;
    double value = 0;
    std::uint32_t scraper = 0;
    Mark mark = Mark::kNone;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(ticks, value, scraper, mark);
    }
  };

  std::vector<Held> held_;
};

}  // namespace breakwatch
