#include "detectors/monitor/snapshot.h"

#include <algorithm>

namespace breakwatch {

Sample AdjustedSample(const RegimeTracker& tracker) {
  return WithoutSeason(tracker.timeline().Extract(tracker.cursor(), true),
                       tracker.model().profile());
}

Outlook OutlookOf(const Timeline& timeline, const Sample& sample, double now,
                  std::span<const int> steps) {
  const History& history = timeline.history();
  Outlook outlook{.lag = static_cast<int>(std::clamp<double>(std::round(now - sample.times.back()),
                                                             0, Outlook::kFarthest))};
  for (const int count : steps)
    outlook.horizons.push_back({count, timeline.spacing().After(history.newest().stamp, count)});
  // An increase is never negative if the values only rise, apart from resets.
  const bool increases =
      timeline.transform() == Transform::kDifference || timeline.transform() == Transform::kRate;
  outlook.nonnegative = timeline.transform() != Transform::kLog && !ByStamps(timeline.transform());
  for (std::size_t row = 0; row < sample.size() && outlook.nonnegative; ++row) {
    const std::int64_t index = sample.indices[row];
    outlook.nonnegative = history[index].value >=
                          (increases ? history[std::max(index - 1, history.first())].value : 0);
  }
  return outlook;
}

ClassificationRequest Snapshot(const RegimeTracker& tracker, const CalendarModel& calendar,
                               const MonitorOptions& options) {
  constexpr std::array kSteps{1, 4, 8, 12, 24};
  const Timeline& timeline = tracker.timeline();
  ClassificationRequest request{.at = timeline.Newest(), .sample = AdjustedSample(tracker)};
  if (request.sample.size() == 0) return request;
  request.stamps.reserve(request.sample.size());
  for (const std::int64_t index : request.sample.indices)
    request.stamps.push_back(timeline.history()[index].stamp);

  const double now = timeline.CursorAt(timeline.history().end(), tracker.cursor()).time;
  request.outlook = OutlookOf(timeline, request.sample, now, kSteps);
  const Values profile = tracker.model().profile();
  for (Outlook::Horizon& horizon : request.outlook.horizons) {
    if (!calendar.empty()) {
      const Seasonal seasonal =
          calendar.At(options.timezone.Clock(horizon.stamp), options.holidays);
      horizon.effect = seasonal.effect;
      horizon.spread = seasonal.spread;
    }
    if (!profile.empty()) horizon.effect += profile[PhaseOf(now + horizon.steps, profile.size())];
  }
  return request;
}

}  // namespace breakwatch
