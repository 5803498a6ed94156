#include "daemon/engine/regressor_feed.h"

#include <algorithm>

namespace breakwatch {

std::optional<History::Entry> FindEntry(const std::deque<History::Entry>& entries,
                                        std::int64_t stamp) {
  const auto found = std::partition_point(entries.begin(), entries.end(),
                                          [&](const History::Entry& e) { return e.stamp < stamp; });
  if (found == entries.end() || found->stamp != stamp) return std::nullopt;
  return *found;
}

void RegressorFeed::Append(const Stamp& stamp, TimeUnit unit, double value) {
  const History::Entry entry{stamp.ticks, value};
  calendar_ = stamp.calendar;
  transformer_.unit = unit;
  if (last_ || !transformer_.NeedsPrevious()) {
    if (const auto working = transformer_.Apply(entry, last_.value_or(entry), 1)) {
      entries_.push_back({stamp.ticks, *working});
    }
  }
  last_ = entry;
  if (entries_.size() > window_) entries_.pop_front();
}

bool RegressorFeed::Settled(const Stamp& stamp) const {
  if (!last_) return false;
  const std::optional<TickRange> range = TicksIn(stamp, calendar_);
  return !range || last_->stamp >= range->first;
}

std::optional<double> RegressorFeed::At(const Stamp& stamp) const {
  const std::optional<TickRange> range = TicksIn(stamp, calendar_);
  const auto entry = range ? FindEntry(entries_, range->first) : std::nullopt;
  if (!entry) return std::nullopt;
  return entry->value;
}

}  // namespace breakwatch
