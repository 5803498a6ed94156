#pragma once

#include <optional>
#include <vector>

#include "detectors/core/record.h"
#include "detectors/monitor/regime_bank.h"
#include "detectors/monitor/regime_tracker.h"

namespace breakwatch {

// A change that was dated and measured without the model.
struct PlainChange {
  Change change = Change::kLevel;
  DateRange dates;
  double before = 0;  // Adjusted levels, or standard deviations.
  double after = 0;
  Reading reading;  // Its size, and what that had to pass to be more than an ordinary move.
};

// A change that has lasted, on the working scale.
struct Break {
  Announcement dates;
  double before = 0;  // As in Finding.
  double after = 0;
  double distance = 0;
  double level = 0;
  RelationChange relation;
  std::vector<Reading> readings;
  std::optional<Moment> returned_to;
  std::optional<double> cycle;  // As in Shift.
  double noise = 0;             // The standard deviation of shocks before it.

  Shift Describe(Transform transform) const;

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(1, dates)(2, before)(3, after)(4, distance)(5, level)(8, readings)(9, returned_to);
    record(10, cycle)(11, relation)(50, noise);
  }
};

// The last break that was announced, with its date and kind as now best known. It has yet to get
// its final classification.
struct UnclassifiedBreak {
  Moment announced;
  Moment date;
  Change change = Change::kLevel;
  std::optional<double> percent;
  std::optional<Moment> incident;
  std::optional<DateBounds> bounds;  // Of `date`.

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, announced)(2, date)(3, change)(4, percent)(5, incident)(50, bounds);
  }
};

// A series' past regimes, and the breaks that have been announced and still stand.
class BreakLog {
 public:
  // Files the regime that began at `old_start`, and describes the change that ends it.
  Break EndRegime(const Moment& old_start, const Lead& lead);

  // Appends the event, unless the break has been announced by other means.
  void Announce(const Break& found, const std::optional<Moment>& incident, const Timeline& timeline,
                std::vector<MonitorNews>& news);
  // Takes a later look at the break that is owed a classification.
  void Redate(const Lead& lead, Transform transform);
  const std::optional<UnclassifiedBreak>& unclassified() const { return unclassified_; }
  void Classified() { unclassified_.reset(); }

  // Takes back the breaks that were announced at `index` or later, and returns them. The regime
  // that began at `start` is the current one again.
  std::vector<Announcement> Rewind(std::int64_t index, const Moment& start);

  // Puts `original` in the place of a break that has been found anew, so that later
  // classifications go on naming it as it was announced.
  void Substitute(const Announcement& found, const Announcement& original);
  void RenameIncident(const Moment& from, const Moment& to);

  // See Monitor.
  void TakeAsAnnounced(const Announcement& made);

  // Those that the history still covers, oldest first.
  const std::vector<Announcement>& standing() const { return standing_; }
  std::int64_t count() const { return count_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(6, bank_)(7, standing_)(8, count_)(9, inherited_)(11, unclassified_);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(IsIndex(count_));
      // Format 1 kept only the date and kind of a break that was owed a classification.
      std::optional<Moment> announced;
      Change change = Change::kLevel;
      record(2, announced)(3, change);
      if (announced && !unclassified_) unclassified_ = {*announced, *announced, change};
    }
  }

 private:
  RegimeBank bank_;
  std::vector<Announcement> standing_;
  std::vector<Announcement> inherited_;  // Standing, but not yet found here.
  std::int64_t count_ = 0;
  std::optional<UnclassifiedBreak> unclassified_;
};

}  // namespace breakwatch
