// Uses the detectors library alone: monitors a series, and classifies it after each break.

#include <cstdio>

#include "detectors/classify/classifier.h"
#include "detectors/monitor/monitor.h"

int main() {
  using namespace breakwatch;
  Monitor monitor(MonitorOptions{.false_alarm_every = 10000, .warmup = 50});
  Random noise(1);
  std::vector<MonitorEvent> events;
  for (int time = 0; time < 300; ++time) {
    monitor.Observe(time, (time < 200 ? 10 : 13) + noise.Normal(), events);
  }

  for (const MonitorEvent& event : events) {
    if (const auto* found = std::get_if<BreakEvent>(&event)) {
      std::printf("break at %d: from %.1f to %.1f\n", static_cast<int>(found->date.stamp),
                  found->shift.before, found->shift.after);
    } else if (const auto* request = std::get_if<ClassificationRequest>(&event)) {
      std::printf("verdict: %s\n", Name(Classify(request->sample).verdict).data());
    }
  }
}
