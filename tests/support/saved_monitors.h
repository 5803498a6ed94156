#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "detectors/monitor/monitor.h"

// The monitors of tests/fixtures/format-N/monitors.bin, which holds each as Monitor::Save wrote it,
// one after another. This uses only the first release's interface, so any release can make one.

namespace breakwatch::testing {

struct SavedMonitor {
  static constexpr int kSaved = 200;     // Observations before it was saved.
  static constexpr int kOpenStep = 196;  // Announced, and yet to get its final classification.
  static constexpr int kLaterStep = 260;

  std::string name;
  MonitorOptions options;

  // Observes the series from the monitor's next observation up to `end`.
  void Feed(Monitor& monitor, int end, std::vector<MonitorEvent>& events) const {
    Random random(name.size());
    double total = 0;
    for (int t = 0; t < end; ++t) {
      const int steps = int{t >= 130} + int{t >= kOpenStep} + int{t >= kLaterStep};
      const std::vector<double> regressors = random.Noise(options.regressors);
      double value = 100 + 25 * (steps % 2) + random.Normal() + (t == 170 ? 60 : 0);
      if (options.season == 4) value += 6 * (t % 4);
      if (!regressors.empty()) value += 3 * regressors[0];
      if (options.transform == Transform::kRate) value = total = (t == 120 ? 0 : total) + value;
      if (t >= monitor.history().end()) monitor.Observe(t, value, regressors, events);
    }
  }
};

inline std::vector<SavedMonitor> SavedMonitors() {
  std::vector<SavedMonitor> all;
  const auto add = [&](const char* name) -> MonitorOptions& {
    all.push_back({name, {.false_alarm_every = 1e6, .warmup = 20, .history = 100}});
    all.back().options.confirm = 3;  // Or the second step would wait to outlast the first.
    return all.back().options;
  };
  add("plain");
  add("seasonal").season = 4;
  add("logged").transform = Transform::kLog;
  add("counter").transform = Transform::kRate;
  add("regressed").regressors = 1;
  add("classically tuned").detectors = {.enabled = {Detector::kMosum, Detector::kOlsCusum},
                                        .mosum_window = 9,
                                        .mosum_threshold = 6,
                                        .ols_cusum_level = 1e-6};
  return all;
}

}  // namespace breakwatch::testing
