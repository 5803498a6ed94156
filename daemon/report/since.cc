#include "daemon/report/since.h"

namespace breakwatch {

bool Reaches(const std::string& time, const Stamp& since) {
  const std::optional<Stamp> stamp = ParseStamp(time);
  const std::optional<TickRange> start = stamp ? TicksIn(since, stamp->calendar) : std::nullopt;
  return stamp && start && stamp->ticks >= start->first;
}

const std::string& TimeOfTelling(const v1::Event& event) {
  return event.has_latest_time() ? event.latest_time() : event.time();
}

bool SinceFilter::operator()(const v1::Event& event) {
  if (Reaches(TimeOfTelling(event), since_)) begun_.insert(event.series());
  return begun_.contains(event.series());
}

}  // namespace breakwatch
