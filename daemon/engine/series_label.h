#pragma once

#include <memory>
#include <string>

#include "breakwatch/v1/control.pb.h"
#include "config/settings.h"
#include "daemon/messages/observation.h"
#include "detectors/monitor/monitor.h"

namespace breakwatch {

// All that is needed to speak of a series, apart from its data.
struct SeriesLabel {
  std::string name;
  Calendar calendar = Calendar::kCounter;
  std::shared_ptr<const SeriesSettings> settings;

  std::string Time(std::int64_t ticks) const { return FormatStamp({calendar, ticks}); }
};

// A counter is monitored as a rate and a gauge is not. Other transforms were chosen on purpose.
constexpr Transform TransformFor(Mark type, Transform configured) {
  if (type == Mark::kCounter && configured == Transform::kNone) return Transform::kRate;
  return type == Mark::kGauge && configured == Transform::kRate ? Transform::kNone : configured;
}

// A counter that starts like a year is taken for one.
TimeUnit UnitOf(const Stamp& first);

// All that the monitor knows of the series' status.
v1::SeriesStatus StatusOf(const SeriesLabel& label, const Monitor& monitor);

// The data of a view: all of `history`.
v1::SeriesView ViewOf(const History& history, Calendar calendar, TimeUnit unit,
                      Transform transform);

}  // namespace breakwatch
