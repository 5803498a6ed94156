#pragma once

#include <array>
#include <optional>
#include <vector>

#include "detectors/core/record.h"
#include "detectors/monitor/regime_bank.h"

namespace breakwatch {

// Follows the latest break from its alarm until the new regime is a warm-up long: announces it once
// it is known to matter, and asks for its provisional and its final classification.
class BreakReporter {
 public:
  // Starts on a new break, which ends the regime that began at `old_start`. An earlier one that is
  // still open gets no final classification; the new one's covers it.
  void Open(Alarm alarm, const Moment& old_start, const Finding& finding);

  // Takes a new look at the open break. `sample` is the seasonally adjusted one that `finding` came
  // from, with the break as its last segment. Closes the break if `final`.
  void Report(Finding finding, const Sample& sample, const Timeline& timeline,
              const MonitorOptions& options, bool final, std::vector<MonitorEvent>& events);

  // Gives up on the open break, if there is one.
  void Close();

  // Takes back the breaks that were announced at `index` or later, and returns them. The regime
  // that began at `start` is the current one again.
  std::vector<Announcement> Rewind(std::int64_t index, const Moment& start);

  // Puts `original` in the place of a break that has been found anew, so that later
  // classifications go on naming it as it was announced.
  void Substitute(const Announcement& found, const Announcement& original);

  // See Monitor.
  void TakeAsAnnounced(const Announcement& made);

  // Those that the history still covers, oldest first.
  const std::vector<Announcement>& standing() const { return standing_; }
  // The date under which the open break was announced, if it was.
  const std::optional<Moment>& announced() const { return announced_; }

  // Null if no break is open.
  const Alarm* alarm() const { return alarm_ ? &*alarm_ : nullptr; }
  bool awaits_announcement() const { return alarm_ && !announced_; }
  std::int64_t announcements() const { return announcements_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, alarm_)(2, announced_)(3, change_)(4, distance_)(5, unannounced_)(6, bank_)(
        7, standing_)(8, announcements_)(9, inherited_)(10, earlier_);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(IsIndex(announcements_));
    }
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

  std::optional<Alarm> alarm_;
  std::optional<Moment> announced_;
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
