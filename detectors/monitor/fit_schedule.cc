#include "detectors/monitor/fit_schedule.h"

#include <algorithm>
#include <utility>

namespace breakwatch {
namespace {

constexpr std::int64_t kShortestInterval = 7;
constexpr std::int64_t kYoung = 15;
constexpr std::int64_t kRowsToSettle = 400;  // A fit to fewer may have chosen badly.
constexpr std::int64_t kLongestIntervalInHistories = 16;

constexpr int kCyclesToStart = 2;
constexpr int kCyclesToSearch = 3;
constexpr int kCyclesKept = 5;
constexpr int kCyclesBetweenSearches = 20;

// How long a fit can serve a regime of this age. The less the next one could add, the longer.
std::int64_t Patience(std::int64_t age, std::int64_t now, std::int64_t history) {
  const std::int64_t nearly_full = std::max(history - history / 8, kRowsToSettle);
  // No later fit will see more of the regime, while the recursive estimates go on improving.
  if (age >= nearly_full) return 3 * age;
  // Earlier regimes fill the history, and have settled all but this one's own level and scale.
  if (now >= nearly_full) return age;
  return age < kYoung ? age : age / 2;
}

}  // namespace

std::int64_t WarmupLength(const MonitorOptions& options) {
  const int season = options.season.value_or(0);
  return std::max(options.warmup, season > 0 ? kCyclesToStart * season + 2 : 0);
}

std::size_t HistoryLength(const MonitorOptions& options, int season) {
  return std::max({options.history, 2 * options.warmup, kCyclesKept * season});
}

bool FitSchedule::ClaimSeasonSearch(const MonitorOptions& options, std::int64_t now) {
  if (now - reconsidered_ < std::min<std::int64_t>(now, std::int64_t{4} * options.history) / 4)
    return false;
  reconsidered_ = now;
  return true;
}

bool FitSchedule::ClaimLongSearch(const MonitorOptions& options, std::int64_t kept) {
  if (sought_season_ == 0 || kept < LongSearchRows(options) || kept <= searched_rows_) return false;
  searched_rows_ = kept;
  return true;
}

// Each search has two fifths more rows than the last, so that all cost little more than the
// longest.
std::int64_t FitSchedule::LongSearchRows(const MonitorOptions& options) const {
  return std::min(std::max<std::int64_t>(searched_rows_, options.history) * 7 / 5,
                  std::int64_t{kCyclesToSearch} * sought_season_);
}

// A season longer than half the history cannot be seen in it. Where the stamps are times, the
// calendar finds those. Other series get a longer look if they keep breaking.
void FitSchedule::PlanSeasonSearch(const MonitorOptions& options, const Timeline& timeline,
                                   const Sample& sample, const ModelSpec& spec, std::int64_t now) {
  if (sought_season_ > 0) {
    // If a season had brought the breaks that began the search, it would have brought more by now.
    const bool calmed = now - timeline.regime().start.index > sought_season_;
    if (calmed || kCyclesToStart * spec.season > options.history ||
        timeline.history().size() >= std::int64_t{kCyclesToSearch} * sought_season_) {
      next_search_ = now + std::int64_t{kCyclesBetweenSearches} * sought_season_;
      sought_season_ = 0;
    }
  } else if (!options.season && spec.season == 0 && sample.regular && now >= next_search_ &&
             sample.segments.size() > 2 && timeline.unit() == TimeUnit::kCount) {
    sought_season_ = kLongestFoundSeason;
    searched_rows_ = 0;
  }
}

void FitSchedule::Plan(const MonitorOptions& options, const Timeline& timeline,
                       const Sample& sample, const Model& model, std::int64_t now) {
  const int season = model.spec().season;
  PlanSeasonSearch(options, timeline, sample, model.spec(), now);
  capacity_ = std::max(HistoryLength(options, season),
                       static_cast<std::size_t>(kCyclesToSearch * sought_season_));

  // The rows that set off an alarm count for little, so a regime is only as old as those since.
  const Timeline::Regime& regime = timeline.regime();
  const std::int64_t age = now - std::max(regime.start.index, regime.selected_end);
  std::int64_t interval = std::clamp(Patience(age, now, options.history), kShortestInterval,
                                     kLongestIntervalInHistories * options.history);
  // A seasonal profile is fixed between fits, and real ones drift.
  if (season > 0)
    interval = std::min<std::int64_t>(interval, std::max(season, options.history / 2));
  if (sought_season_ > 0)
    interval = std::min(
        interval, std::max(kShortestInterval, LongSearchRows(options) - timeline.history().size()));
  overdue_ = now + 2 * interval;
  if (model.classical()) {
    // The classical monitors are defined on one training sample.
    const auto training = static_cast<std::int64_t>(sample.size() - sample.segments.back().start);
    interval = (OlsMonitors::kHorizon - 1) * training;
    overdue_ = now + interval;
  }
  due_ = now + interval;
  fitted_end_ = now;
}

}  // namespace breakwatch
