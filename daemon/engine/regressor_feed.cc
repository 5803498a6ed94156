#include "daemon/engine/regressor_feed.h"

#include <algorithm>

#include "detectors/monitor/monitor.h"

namespace breakwatch {
namespace {

// The values before one from which its usual spacing is learnt, and whether it is a counter's.
// Later ones must not count: whether they have come yet depends on how the series interleave.
constexpr std::size_t kLookBack = 128;

// So many equal gaps in a row are the usual one.
constexpr std::size_t kEvenGaps = 8;

}  // namespace

std::optional<std::size_t> FindStamp(const Entries& entries, std::int64_t stamp) {
  const auto found = std::partition_point(entries.begin(), entries.end(),
                                          [&](const History::Entry& e) { return e.stamp < stamp; });
  if (found == entries.end() || found->stamp != stamp) return std::nullopt;
  return found - entries.begin();
}

void RegressorFeed::Configure(Transform transform, std::size_t window) {
  transformer_.transform = transform;
  window_ = window;
}

void RegressorFeed::Append(const Stamp& stamp, TimeUnit unit, double value) {
  calendar_ = stamp.calendar;
  transformer_.unit = unit;
  entries_.push_back({stamp.ticks, value});
  const std::size_t kept = window_ + (transformer_.NeedsPrevious() ? kLookBack : 0);
  while (entries_.size() > kept) entries_.pop_front();
}

void RegressorFeed::Revise(const History::Entry& entry) {
  NoteChange(entry.stamp);
  const auto place = std::ranges::lower_bound(entries_, entry.stamp, {}, &History::Entry::stamp);
  if (place == entries_.end()) return;
  if (place->stamp == entry.stamp) {
    *place = entry;
  } else if (place != entries_.begin()) {
    entries_.insert(place, entry);
  }
}

bool RegressorFeed::Settled(const Stamp& stamp) const {
  if (entries_.empty()) return false;
  const std::optional<TickRange> range = TicksIn(stamp, calendar_);
  return !range || entries_.back().stamp >= range->first;
}

std::optional<double> RegressorFeed::At(const Stamp& stamp) const {
  const std::optional<TickRange> range = TicksIn(stamp, calendar_);
  const auto place = range ? FindStamp(entries_, range->first) : std::nullopt;
  if (!place || entries_.size() - *place > window_) return std::nullopt;
  const std::optional<double> value = transformer_.NeedsPrevious()
                                          ? IncreaseAt(*place)
                                          : transformer_.Apply(entries_[*place], {}, 1);
  return value && !Monitor::Refusal(*value, Transform::kNone) ? value : std::nullopt;
}

Past RegressorFeed::Before(std::int64_t place) const {
  return {[this](std::int64_t i) { return entries_[i]; }, 0, place, transformer_.unit};
}

std::optional<double> RegressorFeed::Given(const Stamp& stamp, int lag) const {
  const std::optional<TickRange> range = TicksIn(stamp, calendar_);
  if (!range) return std::nullopt;
  const auto found = std::ranges::lower_bound(entries_, range->first, {}, &History::Entry::stamp);
  if (lag == 0) {
    const bool there = found != entries_.end() && found->stamp == range->first;
    return there ? std::optional(found->value) : std::nullopt;
  }
  const auto place = PeriodsBefore(Before(found - entries_.begin()), range->first, lag);
  return place ? std::optional(entries_[*place].value) : std::nullopt;
}

// As the series' own monitor takes it: per step, and nothing where a counter was reset.
std::optional<double> RegressorFeed::IncreaseAt(std::size_t place) const {
  if (place == 0) return std::nullopt;
  const History::Entry& now = entries_[place];
  if (ByStamps(transformer_.transform))
    return GrowthOf(transformer_.transform, now, Before(static_cast<std::int64_t>(place)));
  const History::Entry& before = entries_[place - 1];
  bool plain = now.value >= before.value && place >= kEvenGaps;
  for (std::size_t i = place; plain && i > place - kEvenGaps; --i) {
    plain = entries_[i].stamp - entries_[i - 1].stamp == now.stamp - before.stamp;
  }
  if (plain) return transformer_.Apply(now, before, 1);

  History recent(kLookBack + 1, 0);
  for (std::size_t i = place - std::min(place, kLookBack); i <= place; ++i)
    recent.Append(entries_[i], {});
  Transformer transformer = transformer_;
  transformer.Learn(recent, recent.end());
  const Spacing spacing(recent, recent.end(), transformer.unit);
  return transformer.Apply(now, before, spacing.Steps(before.stamp, now.stamp));
}

}  // namespace breakwatch
