#pragma once

#include <cstdint>
#include <vector>

#include "detectors/monitor/monitor.h"
#include "tests/support/synthetic.h"

// Seeded series with the habits of real ones: they follow the clock, burst, wander and saw.

namespace breakwatch::testing {

inline constexpr std::int64_t kMicrosInMinute = 60'000'000;
inline constexpr std::int64_t kMicrosInHour = 60 * kMicrosInMinute;
inline constexpr std::int64_t kMicrosInDay = 24 * kMicrosInHour;
inline constexpr std::int64_t kAMonday = 19723 * kMicrosInDay;  // 2024-01-01.

struct Stamped {
  std::vector<std::int64_t> stamps;
  Series values;
};

// `value` is given the days since the first stamp, which is a Monday's midnight.
Stamped Sampled(std::int64_t step, double days, const std::function<double(double)>& value);
Stamped Evenly(std::int64_t step, Series values);

// Spells of a few observations, of any height, about every 150.
Series Bursts(Random& random, std::size_t length);
// Noise whose power falls as 1/f.
Series PinkNoise(Random& random, std::size_t length);
// A heap that fills and is collected, about every `period`.
Series SawTooth(Random& random, std::size_t length, double period);

std::vector<BreakEvent> BreaksOf(const Stamped& series, const MonitorOptions& options = {});
std::vector<BreakEvent> BreaksOf(const Series& values, const MonitorOptions& options = {});

}  // namespace breakwatch::testing
