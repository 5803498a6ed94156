#pragma once

#include <array>
#include <optional>
#include <vector>

#include "detectors/core/record.h"
#include "detectors/monitor/regime_bank.h"

namespace breakwatch {

// The last break that was announced, with its date and kind as now best known.
struct OwedBreak {
  Moment announced;
  Moment date;
  Change change = Change::kLevel;
  std::optional<double> percent;

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, announced)(2, date)(3, change)(4, percent);
  }
};

// Keeps the account of what has been said of a series. It announces a break once that is known to
// matter, says which classification is owed, and takes breaks back after a revision.
class BreakReporter {
 public:
  // Starts on a new break, which ends the regime that began at `old_start`.
  void Open(const Moment& old_start, std::int64_t now, const Finding& finding);

  // Takes a new look at the open break, and returns the event if it is to be announced now.
  std::optional<BreakEvent> Report(Finding finding, const Announcement& found,
                                   const MonitorOptions& options, bool final);

  // Ends the open break, if there is one. If it was announced it is still owed a final
  // classification; if not, it counts towards the next.
  void Close();

  const std::optional<OwedBreak>& owed() const { return owed_; }
  void Settle() { owed_.reset(); }

  // Takes back the breaks that were announced at `index` or later, and returns them. The regime
  // that began at `start` is the current one again.
  std::vector<Announcement> Rewind(std::int64_t index, const Moment& start);

  // Puts `original` in the place of a break that has been found anew, so that later
  // classifications go on naming it as it was announced.
  void Substitute(const Announcement& found, const Announcement& original);

  // See Monitor.
  void TakeAsAnnounced(const Announcement& made);

  // Drops what concerns only observations before `index`.
  void ForgetBefore(std::int64_t index);
  void ForgetRegimesShorterThan(double length) { bank_.ForgetShorterThan(length); }

  // Those that the history still covers, oldest first.
  const std::vector<Announcement>& standing() const { return standing_; }
  bool open() const { return open_; }
  // Whether the open break has been announced.
  bool announced() const { return announced_.has_value(); }
  std::int64_t announcements() const { return announcements_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(1, open_)(2, announced_)(3, change_)(4, distance_)(5, unannounced_)(6, bank_);
    record(7, standing_)(8, announcements_)(9, inherited_)(10, earlier_)(11, owed_);
    if constexpr (Archive::kReads) ArchiveReader::Require(IsIndex(announcements_));
  }

 private:
  using Sums = std::array<double, NamesOf(Change{}).size()>;

  // The sums as they stood when a break was opened, for a rewind to go back to.
  struct Earlier {
    std::int64_t regime_start = 0;  // Of the regime that the break ended.
    std::int64_t raised = 0;
    Sums unannounced{};

    template <typename Archive>
    void Persist(Archive& archive) {
      Record(archive)(1, regime_start)(2, raised)(3, unannounced);
    }
  };

  bool open_ = false;
  std::optional<Moment> announced_;  // The date under which the open break was announced.
  std::optional<OwedBreak> owed_;
  Change change_ = Change::kLevel;
  double distance_ = 0;
  // By kind of change, the sum of the breaks that were too small to announce. They count towards
  // the next, so that a series cannot creep away unannounced.
  Sums unannounced_{};
  std::vector<Earlier> earlier_;
  RegimeBank bank_;
  std::vector<Announcement> standing_;
  std::vector<Announcement> inherited_;  // Standing, but not yet found here.
  std::int64_t announcements_ = 0;
};

}  // namespace breakwatch
