#pragma once

#include <cstdint>

#include "detectors/core/record.h"
#include "detectors/model/model.h"
#include "detectors/monitor/timeline.h"

namespace breakwatch {

// When a series' model is chosen and fitted again, and how much history that needs. Fits grow rarer
// as a regime ages, so their cost per observation falls.
class FitSchedule {
 public:
  // Call after each fit, which was to `sample` and took in the observations before `now`.
  void Plan(const MonitorOptions& options, const Timeline& timeline, const Sample& sample,
            const Model& model, std::int64_t now);

  // A fit in the middle of a break would take the break for the series' habit, so while the charts
  // are suspicious it can wait, though not for ever.
  std::int64_t due() const { return due_; }
  bool Overdue(std::int64_t now) const { return now >= overdue_; }

  // Looking for a new season is the dearest part of a fit. This says whether enough is new since it
  // last said yes.
  bool ClaimSeasonSearch(const MonitorOptions& options, std::int64_t now);

  // The same for a search in the extra history that is kept for a long season.
  bool ClaimLongSearch(const MonitorOptions& options, std::int64_t kept);

  std::int64_t fitted_end() const { return fitted_end_; }
  std::size_t capacity() const { return capacity_; }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, due_)(2, overdue_)(3, fitted_end_)(4, capacity_)(5, sought_season_)(
        6, next_search_)(7, reconsidered_)(8, searched_rows_);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(Within(sought_season_, 0, kLongestSeason) && IsIndex(reconsidered_) &&
                             IsIndex(searched_rows_));
    }
  }

 private:
  std::int64_t LongSearchRows(const MonitorOptions& options) const;
  void PlanSeasonSearch(const MonitorOptions& options, const Timeline& timeline,
                        const Sample& sample, const ModelSpec& spec, std::int64_t now);

  std::int64_t due_ = 0;
  std::int64_t overdue_ = 0;
  std::int64_t fitted_end_ = 0;
  std::size_t capacity_ = 0;
  int sought_season_ = 0;  // Extra history is being kept to look for a period up to this.
  std::int64_t next_search_ = 0;
  std::int64_t reconsidered_ = 0;
  std::int64_t searched_rows_ = 0;
};

// Observations needed before the first fit.
std::int64_t WarmupLength(const MonitorOptions& options);

// Observations kept for a series with this season, which may be 0.
std::size_t HistoryLength(const MonitorOptions& options, int season);

}  // namespace breakwatch
