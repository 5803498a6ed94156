#pragma once

#include <deque>
#include <optional>
#include <utility>

#include "base/stamp.h"
#include "detectors/monitor/transform.h"

namespace breakwatch {

using Entries = std::deque<History::Entry>;

// The recent values of a series that others regress on or derive from. They are kept apart from its
// history, since it may run far ahead of the series that need them.
class RegressorFeed {
 public:
  void Configure(Transform transform, std::size_t window);

  // Stamps must not fall.
  void Append(const Stamp& stamp, TimeUnit unit, double value);
  void Revise(const History::Entry& entry);  // Or fills a hole.
  void DropAfter(std::int64_t stamp) {
    while (!entries_.empty() && entries_.back().stamp > stamp) entries_.pop_back();
    NoteChange(entries_.empty() ? stamp : entries_.back().stamp);
  }
  void Clear() { entries_.clear(); }

  // Whether a value for this time can no longer arrive, having either come or been passed.
  bool Settled(const Stamp& stamp) const;

  // The value at the start of that time, so that 2020-03 finds one stamped 2020-03-01; after the
  // series' own transform.
  std::optional<double> At(const Stamp& stamp) const;

  // The value as it was given, at that time or so many of the series' periods before.
  std::optional<double> Given(const Stamp& stamp, int lag) const;

  // The earliest time whose value has been revised or dropped since the last call.
  std::optional<Stamp> TakeEarliestChange() { return std::exchange(changed_, std::nullopt); }

  const Entries& entries() const { return entries_; }
  Calendar calendar() const { return calendar_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, transformer_.unit)(2, calendar_)(3, entries_);
  }

 private:
  std::optional<double> IncreaseAt(std::size_t place) const;
  Past Before(std::int64_t place) const;
  void NoteChange(std::int64_t stamp) {
    if (!changed_ || stamp < changed_->ticks) changed_ = Stamp{calendar_, stamp};
  }

  std::optional<Stamp> changed_;
  Transformer transformer_;
  std::size_t window_ = 0;
  Calendar calendar_ = Calendar::kCounter;
  Entries entries_;
};

// The place of this stamp in a queue that is sorted by stamp.
std::optional<std::size_t> FindStamp(const Entries& entries, std::int64_t stamp);

}  // namespace breakwatch
