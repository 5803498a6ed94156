#pragma once

#include <variant>
#include <vector>

#include "breakwatch/v1/event.pb.h"
#include "daemon/engine/series_label.h"
#include "daemon/messages/sentences.h"
#include "detectors/monitor/events.h"

namespace breakwatch {

// A classification that is yet to be made. It holds all that it needs, so any thread can make it.
struct ClassificationJob {
  SeriesLabel label;
  StepName step;
  ClassificationRequest request;
};

// What the engine puts out: an event that lacks only its seq, or the makings of one.
using Output = std::variant<v1::Event, ClassificationJob>;

// Turns a monitor's event into an output, unless it falls in one of the series' mute periods.
void Emit(const SeriesLabel& label, StepName step, MonitorEvent event,
          std::vector<Output>& outputs);

v1::Event StaleEvent(const SeriesLabel& label, const Moment& last, double seconds);

// Slow. `previous` is the verdict of the series' last classification, if it has had one.
v1::Event RunClassification(const ClassificationJob& job, std::optional<v1::Verdict> previous);

}  // namespace breakwatch
