#pragma once

#include <deque>
#include <optional>

#include "config/stamp.h"
#include "detectors/monitor/transform.h"

namespace breakwatch {

// The recent values of a series that others regress on, after its own transform. They are kept
// apart from its history, since it may run far ahead of the series that need them.
class RegressorFeed {
 public:
  RegressorFeed(Transform transform, std::size_t window)
      : transformer_{.transform = transform, .counter = transform == Transform::kRate},
        window_(window) {}

  // Stamps must not fall.
  void Append(const Stamp& stamp, TimeUnit unit, double value);

  // Whether a value for this time can no longer arrive, having either come or been passed.
  bool Settled(const Stamp& stamp) const;

  // The value at the start of that time, so that 2020-03 finds one stamped 2020-03-01.
  std::optional<double> At(const Stamp& stamp) const;

 private:
  Transformer transformer_;
  std::size_t window_;
  Calendar calendar_ = Calendar::kCounter;
  std::optional<History::Entry> last_;
  std::deque<History::Entry> entries_;
};

// The entry with this stamp in a queue that is sorted by stamp.
std::optional<History::Entry> FindEntry(const std::deque<History::Entry>& entries,
                                        std::int64_t stamp);

}  // namespace breakwatch
