// The part of RegimeTracker that saves and loads it.

#include <algorithm>
#include <utility>

#include "detectors/monitor/regime_tracker.h"

namespace breakwatch {
namespace {

// The rest of a monitor's tags are in monitor.cc.
enum TrackerTag {
  kMonitoring = 2,
  kCursor,
  kRandom,
  kTimeline,
  kBudget,
  kFit = 8,
  kAlarm,
  kCurving,
  kDispersion = 17,
  kStrayed,
  kLearnt,
  kByCalendar = 30,
  kScores
};

}  // namespace

void RegimeTracker::Save(RecordWriter& record) const {
  record(kMonitoring, monitoring_)(kCursor, cursor_)(kRandom, random_)(kTimeline, timeline_);
  if (!monitoring_) return;
  record(kBudget, false_alarm_every_)(kAlarm, open_)(kCurving, curving_);
  record(kDispersion, dispersion_)(kStrayed, strayed_)(kLearnt, learnt_)(kByCalendar, by_calendar_)(
      kScores, scores_);
  record.With(kFit, [&](ArchiveWriter& fit) { fit(model_, charts_, schedule_); });
}

// The fit can be learnt again from the history, so a release that changes it drops its tag.
void RegimeTracker::Load(RecordReader& record) {
  record(kMonitoring, monitoring_)(kCursor, cursor_)(kRandom, random_)(kTimeline, timeline_);
  record(kBudget, false_alarm_every_)(kAlarm, open_)(kCurving, curving_);
  record(kDispersion, dispersion_)(kStrayed, strayed_)(kLearnt, learnt_)(kByCalendar, by_calendar_)(
      kScores, scores_);
  ArchiveReader::Require(Consistent());
  if (!monitoring_) return;
  SetLeniency();
  record.With(kFit, [&](ArchiveReader& fit) {
    fit(model_, charts_, schedule_);
    ArchiveReader::Require(model_.regressors() == history().width() &&
                           model_.last_time() <= cursor_.time + 1);
  });
  // A release without a dispersion let its model rest, which left that out of date.
  if (record.Find(kFit) && !record.Find(kDispersion) &&
      model_.last_time() + kLongestConfirm < cursor_.time) {
    charts_.Reset();
    Refit();
  }
  if (record.Find(kFit)) return;
  Calibrate();
  monitoring_ = false;
  if (FreshSample().size() < kFewestRows) return;
  Refit();
  monitoring_ = true;
}

bool RegimeTracker::Consistent() const {
  const History& kept = history();
  for (std::int64_t index = kept.first(); index < kept.end(); ++index) {
    const auto refused = [](double x) { return RefusalOf(x, Transform::kNone).has_value(); };
    if (RefusalOf(kept[index].value, options_->transform) ||
        std::ranges::any_of(kept.Regressors(index), refused) ||
        (index > kept.first() && kept[index].stamp < kept[index - 1].stamp)) {
      return false;
    }
  }
  return (!scores_ || options_->regressors > 0) && kept.capacity() >= HistoryLength(*options_, 0) &&
         IsIndex(strayed_) && std::cmp_equal(kept.width(), options_->regressors) &&
         timeline_.transform() == options_->transform &&
         Within(cursor_.time, -kLargestIndex, kLargestIndex) &&
         (!monitoring_ || (cursor_.index > kept.first() && cursor_.index <= kept.end() &&
                           Within(false_alarm_every_, kShortestRunLength, kLongestRunLength)));
}

}  // namespace breakwatch
