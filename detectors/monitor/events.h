#pragma once

#include <optional>
#include <variant>
#include <vector>

#include "detectors/core/record.h"
#include "detectors/monitor/outlook.h"
#include "detectors/monitor/timeline.h"

// What a Monitor reports. In each, `at` is the observation that caused it.

namespace breakwatch {

struct ReadyEvent {
  Moment at;
  ModelSpec model;
  double false_alarm_every = 0;   // In observations.
  bool duration_ignored = false;  // The budget was a duration, but the stamps are not times.
};

// A change in the user's units. Under Transform::kLog slopes and standard deviations are in
// percent.
struct Shift {
  Change change = Change::kLevel;
  // The level at the break, the slope per step, the standard deviation of shocks, or the value that
  // the relation gives for the latest regressors.
  double before = 0;
  double after = 0;
  std::vector<double> relation_before;  // The regressors' coefficients, for Change::kRelation.
  std::vector<double> relation_after;
  // The size of the series' cycle as a multiple of what it was, if that has changed too.
  std::optional<double> cycle;
  bool from_zero = false;  // The level before was zero within its noise.
  // The coefficients' standard errors, or 0 where there is none, and the one that has moved, unless
  // that is the constant. While the new regime is short, the others are taken to have stayed.
  std::vector<double> errors_before;
  std::vector<double> errors_after;
  std::optional<std::size_t> moved;

  // Of the coefficient that has moved, if one has.
  bool Up() const {
    return moved ? relation_after[*moved] > relation_before[*moved] : after > before;
  }

  // Of a level or a standard deviation that was not zero.
  std::optional<double> Percent() const {
    const double percent = 100 * (after - before) / std::abs(before);
    const bool applies = (change == Change::kLevel && !from_zero) || change == Change::kVariance;
    return applies && std::isfinite(percent) ? std::optional(percent) : std::nullopt;
  }
};

struct BreakEvent {
  Moment at;
  Moment date;      // The first observation of the new regime.
  Moment earliest;  // A 90% interval for the date.
  Moment latest;
  Shift shift;
  std::vector<Reading> detectors;     // As they stood at the alarm.
  std::optional<Moment> returned_to;  // The start of an earlier regime that this one resembles.
  std::optional<Moment> incident;     // The `opened` of the incident that it belongs to.
  bool due_to_revision = false;
};

// What is remembered of a BreakEvent.
struct Announcement {
  Moment at;
  Moment date;
  Moment earliest;
  Moment latest;
  Change change = Change::kLevel;

  // Whether the two may be one break: their intervals all but meet.
  bool Overlaps(const Announcement& other) const {
    constexpr std::int64_t kSlack = 2;
    return earliest.index <= other.latest.index + kSlack &&
           other.earliest.index <= latest.index + kSlack;
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, at)(2, date)(3, earliest)(4, latest)(5, change);
  }
};

struct OutlierEvent {
  Moment at;  // The wild value itself, or the first of several.
  int count = 1;
  double value = 0;  // After a difference or rate transform, but not after a logarithm.
  double expected = 0;
  double surprise = 0;             // In standard deviations; infinite if the series has no noise.
  std::optional<Moment> incident;  // As in BreakEvent.
};

// A 90% interval for a break's date.
struct DateBounds {
  Moment earliest;
  Moment latest;

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, earliest)(2, latest);
  }
};

// Asks for the kept history to be classified. That is slow and steers nothing, so it is left to the
// caller, who can do it on another thread.
struct ClassificationRequest {
  Moment at;
  Moment announced;  // The date in the BreakEvent that this follows.
  Moment date;       // The date and kind of change as now best known.
  Change change = Change::kLevel;
  bool provisional = false;  // The new regime is shorter than a warm-up; a final request follows.
  Sample sample;             // Seasonally adjusted.
  std::vector<std::int64_t> stamps;      // Of the sample's rows.
  std::optional<double> change_percent;  // As now best known.
  Outlook outlook;
  std::optional<Moment> incident;    // As in BreakEvent.
  std::optional<DateBounds> bounds;  // Of `date`.
  bool follows_break = true;         // If not, it has no dates, kind or size of one.

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(1, at)(2, announced)(3, date)(4, change)(5, provisional)(6, sample)(7, stamps);
    record(8, change_percent)(9, outlook)(10, incident)(50, bounds)(51, follows_break);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(sample.size() > 0 && stamps.size() == sample.size());
    }
  }
};

// Something that is rare for its series, from when it is noticed until it is over.
struct Incident {
  // From this on a rarity is a guess beyond all experience, and no larger one is given.
  static constexpr double kUnprecedented = 1e12;
  static constexpr double kCritical = 100;  // Times the budget.

  Moment opened;  // The observation that opened it, which no other incident of the series shares.
  Moment since;   // The first observation that belongs to it.
  Change what = Change::kLevel;
  bool up = true;
  // As in Shift, at the observation of its latest event: the value, slope or standard deviation,
  // and what that would have been without the incident.
  double value = 0;
  double expected = 0;
  double rarity = 0;      // The series does this about once in so many observations.
  bool critical = false;  // That is a hundred times false_alarm_every, or more.

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(1, opened)(2, since)(3, what)(4, up)(5, value)(6, expected)(7, rarity)(8, critical);
  }
};

struct IncidentEvent {
  // It is updated when it turns critical. The last three close it.
  enum class Step { kOpened, kUpdated, kReturned, kAccepted, kWithdrawn };

  Moment at;
  Step step = Step::kOpened;
  Incident incident;
};

using MonitorEvent = std::variant<ReadyEvent, BreakEvent, OutlierEvent, ClassificationRequest>;

// The same with incidents. It is a type of its own, so that a visitor of the above stays whole.
using MonitorNews =
    std::variant<ReadyEvent, BreakEvent, OutlierEvent, ClassificationRequest, IncidentEvent>;

}  // namespace breakwatch
