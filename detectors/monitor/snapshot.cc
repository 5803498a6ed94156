#include "detectors/monitor/snapshot.h"

#include <algorithm>

namespace breakwatch {

bool LacksCalendar(const RegimeTracker& tracker, const CalendarModel& calendar) {
  const double step = 1e6 * tracker.timeline().spacing().SecondsPerStep().value_or(0);
  return !CalendarModel::Spans(tracker.model().spec().season * step, calendar.period());
}

Sample AdjustedSample(const RegimeTracker& tracker, const CalendarModel& calendar,
                      const MonitorOptions& options) {
  const Timeline& timeline = tracker.timeline();
  Sample sample = timeline.Extract(tracker.cursor(), true);
  if (!LacksCalendar(tracker, calendar))
    return WithoutSeason(std::move(sample), tracker.model().profile());
  const double mean = calendar.MeanEffect();
  for (std::size_t row = 0; row < sample.size(); ++row) {
    sample.values[row] -=
        calendar.At(options.timezone.Clock(timeline.history()[sample.indices[row]].stamp)).effect -
        mean;
  }
  return sample;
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
  outlook.nonnegative = timeline.transform() != Transform::kLog;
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
  ClassificationRequest request{.at = timeline.Newest(),
                                .sample = AdjustedSample(tracker, calendar, options)};
  if (request.sample.size() == 0) return request;
  request.stamps.reserve(request.sample.size());
  for (const std::int64_t index : request.sample.indices)
    request.stamps.push_back(timeline.history()[index].stamp);

  const double now = timeline.CursorAt(timeline.history().end(), tracker.cursor()).time;
  request.outlook = OutlookOf(timeline, request.sample, now, kSteps);
  const Values profile = tracker.model().profile();
  const bool by_calendar = LacksCalendar(tracker, calendar);
  const double mean = by_calendar ? calendar.MeanEffect() : 0;
  for (Outlook::Horizon& horizon : request.outlook.horizons) {
    if (by_calendar) {
      horizon.effect = calendar.At(options.timezone.Clock(horizon.stamp)).effect - mean;
    } else if (!profile.empty()) {
      horizon.effect = profile[PhaseOf(now + horizon.steps, profile.size())];
    }
  }
  return request;
}

}  // namespace breakwatch
