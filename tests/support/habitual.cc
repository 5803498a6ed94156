#include "tests/support/habitual.h"

#include <cmath>
#include <numeric>

namespace breakwatch::testing {
namespace {

std::vector<BreakEvent> Run(const Stamped& series, const MonitorOptions& options, TimeUnit unit) {
  Monitor monitor(options, unit);
  std::vector<MonitorEvent> events;
  for (std::size_t t = 0; t < series.values.size(); ++t)
    monitor.Observe(series.stamps[t], series.values[t], events);
  std::vector<BreakEvent> breaks;
  for (const MonitorEvent& event : events) {
    if (const auto* found = std::get_if<BreakEvent>(&event)) breaks.push_back(*found);
  }
  return breaks;
}

}  // namespace

Stamped Sampled(std::int64_t step, double days, const std::function<double(double)>& value) {
  Series values;
  for (std::int64_t time = 0; static_cast<double>(time) < days * kMicrosInDay; time += step) {
    values.push_back(value(static_cast<double>(time) / kMicrosInDay));
  }
  return Evenly(step, std::move(values));
}

Stamped Evenly(std::int64_t step, Series values) {
  Stamped series{.values = std::move(values)};
  for (std::int64_t t = 0; t < std::ssize(series.values); ++t)
    series.stamps.push_back(kAMonday + t * step);
  return series;
}

Series Bursts(Random& random, std::size_t length) {
  Series series = WithStep(random.Noise(length), 0, 10);
  double height = 0;
  for (double& value : series) {
    if (random.Uniform() < 1.0 / 8) height = 0;
    if (random.Uniform() < 1.0 / 150) height = 15 * std::exp(0.7 * random.Normal());
    value += height;
  }
  return series;
}

// A sum of autoregressions of equal variance, whose time scales are evenly spread in the logarithm.
Series PinkNoise(Random& random, std::size_t length) {
  Series series(length);
  for (int power = 0; power < 7; ++power) {
    const double keep = std::exp(-std::pow(4, -power));
    double state = random.Normal();
    for (double& value : series)
      value += state = keep * state + std::sqrt(1 - keep * keep) * random.Normal();
  }
  return series;
}

Series SawTooth(Random& random, std::size_t length, double period) {
  Series series(length);
  double heap = 200;
  for (double& value : series) {
    heap += 600 / period * (1 + 0.2 * random.Normal());
    if (heap > 800) heap = 200 + 10 * random.Normal();
    value = heap;
  }
  return series;
}

std::vector<BreakEvent> BreaksOf(const Stamped& series, const MonitorOptions& options) {
  return Run(series, options, TimeUnit::kMicrosecond);
}

std::vector<BreakEvent> BreaksOf(const Series& values, const MonitorOptions& options) {
  Stamped series{std::vector<std::int64_t>(values.size()), values};
  std::iota(series.stamps.begin(), series.stamps.end(), 0);
  return Run(series, options, TimeUnit::kCount);
}

}  // namespace breakwatch::testing
