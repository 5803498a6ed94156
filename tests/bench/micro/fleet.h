#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "detectors/monitor/monitor.h"

namespace breakwatch::bench {

// x[t] = persistence * x[t-1] + N(0, 1), observed around a line.
struct Process {
  double persistence = 0;
  double slope = 0;
};
inline constexpr Process kWhiteNoise{};
inline constexpr Process kAutoregression{.persistence = 0.5};
inline constexpr Process kRandomWalk{.persistence = 1};
inline constexpr Process kTrend{.slope = 0.05};

// Monitors of independent series, fed in turn as the daemon feeds them.
class Fleet {
 public:
  Fleet(std::size_t series, const Process& process, const MonitorOptions& options = {})
      : process_(process), states_(series), values_(series) {
    const auto shared = std::make_shared<const MonitorOptions>(options);
    monitors_.assign(series, Monitor(shared));
  }

  // Draws each series' next value. It takes a good part of an observation's time.
  void Draw() {
    const double line = shift_ + process_.slope * static_cast<double>(age_);
    for (std::size_t i = 0; i < size(); ++i) {
      states_[i] = process_.persistence * states_[i] + random_.Normal();
      values_[i] = line + states_[i];
    }
  }

  // Gives each monitor the value that was drawn for it.
  void Feed() {
    constexpr std::size_t kFar = 16;
    constexpr std::size_t kNear = 8;
    for (std::size_t i = 0; i < size(); ++i) {
      if (i + kFar < size()) monitors_[i + kFar].Prefetch();
      if (i + kNear < size()) monitors_[i + kNear].PrefetchDeep();
      monitors_[i].Observe(age_, values_[i], events_);
      for (const MonitorEvent& event : events_) {
        breaks_ += std::holds_alternative<BreakEvent>(event) ? 1 : 0;
      }
      events_.clear();
    }
    ++age_;
  }

  void AgeTo(std::int64_t age) {
    while (age_ < age) {
      Draw();
      Feed();
    }
  }

  // Moves all later values of every series.
  void Shift(double size) { shift_ += size; }

  std::size_t size() const { return monitors_.size(); }
  std::int64_t age() const { return age_; }
  std::size_t breaks() const { return breaks_; }
  const Monitor& monitor(std::size_t i) const { return monitors_[i]; }

 private:
  Process process_;
  Random random_{1};
  std::vector<Monitor> monitors_;
  std::vector<double> states_;
  std::vector<double> values_;
  std::vector<MonitorEvent> events_;
  double shift_ = 0;
  std::int64_t age_ = 0;
  std::size_t breaks_ = 0;
};

}  // namespace breakwatch::bench
