#include "daemon/engine/series_label.h"

#include "detectors/monitor/transform.h"

namespace breakwatch {

TimeUnit UnitOf(const Stamp& first) {
  switch (first.calendar) {
    case Calendar::kCounter:
      return first.ticks > 1500 && first.ticks < 2200 ? TimeUnit::kYear : TimeUnit::kCount;
    case Calendar::kQuarter:
      return TimeUnit::kQuarter;
    case Calendar::kMonth:
      return TimeUnit::kMonth;
    default:
      return TimeUnit::kMicrosecond;
  }
}

v1::SeriesView ViewOf(const History& history, Calendar calendar, TimeUnit unit,
                      Transform transform) {
  const Spacing spacing(history, history.end(), unit);
  Transformer transformer{transform, unit};
  transformer.Learn(history, history.end());
  v1::SeriesView view;
  view.set_first_index(history.first());
  double time = 0;
  for (std::int64_t index = history.first(); index < history.end(); ++index) {
    const bool first = index == history.first();
    const History::Entry now = history[index];
    const History::Entry before = first ? now : history[index - 1];
    const double steps = first ? 0 : spacing.Steps(before.stamp, now.stamp);
    view.add_times(FormatStamp({calendar, now.stamp}));
    view.add_values(now.value);
    view.add_steps(time += steps);
    if (!transformer.NeedsPrevious()) continue;
    view.add_increases(first ? NAN : transformer.Apply(now, before, steps).value_or(NAN));
  }
  return view;
}

}  // namespace breakwatch
