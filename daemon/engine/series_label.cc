#include "daemon/engine/series_label.h"

#include "daemon/messages/convert.h"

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

v1::SeriesStatus StatusOf(const SeriesLabel& label, const Monitor& monitor) {
  const MonitorStatus state = monitor.Status();
  v1::SeriesStatus status;
  status.set_series(label.name);
  status.set_state(state.monitoring ? "monitoring" : "warming_up");
  status.set_observations(state.observations);
  status.set_breaks(state.breaks);
  if (!monitor.history().empty()) {
    const History::Entry last = monitor.history()[state.observations - 1];
    status.set_last_time(label.Time(last.stamp));
    status.set_last_value(last.value);
  }
  if (!state.monitoring) return status;

  const Transform transform = monitor.options().transform;
  *status.mutable_model() = ToProto(state.model, *label.settings, state.false_alarm_every);
  status.mutable_model()->set_transform(std::string(Name(transform)));
  if (!state.calendar.empty()) status.mutable_model()->set_calendar(std::string(state.calendar));
  status.set_restless(state.restless);
  if (state.waiting_since) {
    v1::Confirming& confirming = *status.mutable_confirming();
    confirming.set_since_index(state.waiting_since->index);
    confirming.set_since_time(label.Time(state.waiting_since->stamp));
    confirming.set_remaining(state.waiting_for);
  }
  v1::Regime& regime = *status.mutable_regime();
  regime.set_from_index(state.regime_start.index);
  regime.set_from_time(label.Time(state.regime_start.stamp));
  regime.set_level(InUserUnits(state.level, Change::kLevel, transform));
  regime.set_slope(InUserUnits(state.slope, Change::kSlope, transform));
  regime.set_standard_deviation(InUserUnits(state.scale, Change::kVariance, transform));
  for (const Reading& reading : state.detectors) *status.add_detectors() = ToProto(reading);
  return status;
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
    const std::optional<double> increase = first ? std::nullopt
                                           : ByStamps(transform)
                                               ? transformer.Apply(now, history, index, spacing)
                                               : transformer.Apply(now, before, steps);
    view.add_increases(increase.value_or(NAN));
  }
  return view;
}

}  // namespace breakwatch
