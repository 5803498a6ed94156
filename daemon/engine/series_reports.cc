// What a series tells of itself.

#include "daemon/engine/series.h"
#include "daemon/messages/convert.h"

namespace breakwatch {

v1::SeriesStatus Series::Status() const {
  const MonitorStatus monitor = monitor_.Status();
  v1::SeriesStatus status;
  status.set_series(label_.name);
  status.set_state(monitor.monitoring ? "monitoring" : "warming_up");
  status.set_observations(monitor.observations);
  status.set_waiting(join_ ? join_->waiting.size() : 0);
  status.set_breaks(monitor.breaks);
  status.set_stale(stale_);
  if (!monitor_.history().empty()) {
    const History::Entry last = monitor_.history()[monitor.observations - 1];
    status.set_last_time(label_.Time(last.stamp));
    status.set_last_value(last.value);
  }
  if (!monitor.monitoring) return status;

  const Transform transform = monitor_.options().transform;
  *status.mutable_model() = ToProto(monitor.model, *label_.settings, monitor.false_alarm_every);
  status.mutable_model()->set_transform(std::string(Name(transform)));
  v1::Regime& regime = *status.mutable_regime();
  regime.set_from_index(monitor.regime_start.index);
  regime.set_from_time(label_.Time(monitor.regime_start.stamp));
  regime.set_level(InUserUnits(monitor.level, Change::kLevel, transform));
  regime.set_slope(InUserUnits(monitor.slope, Change::kSlope, transform));
  regime.set_standard_deviation(InUserUnits(monitor.scale, Change::kVariance, transform));
  for (const Reading& reading : monitor.detectors) *status.add_detectors() = ToProto(reading);
  return status;
}

v1::SeriesView Series::View() const {
  return ViewOf(monitor_.history(), calendar_, monitor_.unit(), monitor_.options().transform);
}

}  // namespace breakwatch
