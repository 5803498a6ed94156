#include "daemon/engine/regressor_feed.h"

#include <algorithm>

#include "detectors/monitor/monitor.h"

namespace breakwatch {

std::optional<std::size_t> FindStamp(const Entries& entries, std::int64_t stamp) {
  const auto found = std::partition_point(entries.begin(), entries.end(),
                                          [&](const History::Entry& e) { return e.stamp < stamp; });
  if (found == entries.end() || found->stamp != stamp) return std::nullopt;
  return found - entries.begin();
}

void RegressorFeed::Configure(Transform transform, std::size_t window) {
  transformer_.transform = transform;
  transformer_.counter = transform == Transform::kRate;
  window_ = window + (transformer_.NeedsPrevious() ? 1 : 0);
}

void RegressorFeed::Append(const Stamp& stamp, TimeUnit unit, double value) {
  calendar_ = stamp.calendar;
  transformer_.unit = unit;
  entries_.push_back({stamp.ticks, value});
  while (entries_.size() > window_) entries_.pop_front();
}

void RegressorFeed::Revise(const History::Entry& entry) {
  if (const auto place = FindStamp(entries_, entry.stamp)) entries_[*place] = entry;
}

bool RegressorFeed::Settled(const Stamp& stamp) const {
  if (entries_.empty()) return false;
  const std::optional<TickRange> range = TicksIn(stamp, calendar_);
  return !range || entries_.back().stamp >= range->first;
}

std::optional<double> RegressorFeed::At(const Stamp& stamp) const {
  const std::optional<TickRange> range = TicksIn(stamp, calendar_);
  const auto place = range ? FindStamp(entries_, range->first) : std::nullopt;
  if (!place || (*place == 0 && transformer_.NeedsPrevious())) return std::nullopt;
  const std::optional<double> value =
      transformer_.Apply(entries_[*place], entries_[*place == 0 ? 0 : *place - 1], 1);
  return value && !Monitor::Refusal(*value, Transform::kNone) ? value : std::nullopt;
}

}  // namespace breakwatch
