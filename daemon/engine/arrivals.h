#pragma once

#include <optional>
#include <string>

#include "base/stamp.h"
#include "detectors/core/record.h"

namespace breakwatch {

// How a series tells time, and how far it has come. Its first observation decides whether it has
// stamps, and of which calendar.
class Arrivals {
 public:
  bool begun() const { return begun_; }
  void Begin(const std::optional<Stamp>& first) {
    begun_ = true;
    stamped_ = first.has_value();
    calendar_ = first.value_or(Stamp()).calendar;
    if (first) first_ = first->ticks;
  }

  bool Suits(const Stamp& stamp) const { return stamped_ && SameTicks(stamp.calendar, calendar_); }
  // Why a stamp does not.
  std::string Mismatch(const Stamp& stamp) const {
    return "its time " + FormatStamp(stamp) + " is " + std::string(Describe(stamp.calendar)) +
           ", but the series began with " +
           std::string(stamped_ ? Describe(calendar_) : "no time at all");
  }

  // Without stamps, observations are counted, refused ones included. Among stamped observations one
  // without a stamp goes straight after the latest.
  std::int64_t Place(const std::optional<Stamp>& stamp) {
    return stamp ? stamp->ticks : stamped_ ? latest_.value_or(0) : count_++;
  }

  bool HasPassed(std::int64_t ticks) const { return latest_ && ticks <= *latest_; }
  bool Predates(std::int64_t ticks) const { return first_ && ticks < *first_; }
  void MoveTo(std::int64_t ticks) { latest_ = ticks; }

  // A series of dates that gets a time of day has times from then on. Returns whether it changed.
  bool Refine(Calendar calendar) {
    if (calendar <= calendar_) return false;
    calendar_ = calendar;
    return true;
  }

  bool stamped() const { return stamped_; }
  Calendar calendar() const { return calendar_; }
  const std::optional<std::int64_t>& latest() const { return latest_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, begun_)(2, stamped_)(3, calendar_)(4, count_)(5, latest_)(6, first_);
    if constexpr (Archive::kReads) ArchiveReader::Require(IsIndex(count_));
  }

 private:
  bool begun_ = false;
  bool stamped_ = false;
  Calendar calendar_ = Calendar::kCounter;
  std::int64_t count_ = 0;
  std::optional<std::int64_t> latest_;
  std::optional<std::int64_t> first_;  // Older stored states lack it.
};

}  // namespace breakwatch
