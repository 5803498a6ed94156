// Whole monitors at the default settings. Refits and false alarms are part of every figure.

#include <benchmark/benchmark.h>

#include <ctime>

#include "tests/bench/micro/fleet.h"

namespace breakwatch::bench {
namespace {

// A fleet's first observations calibrate thresholds and fill tables, once for the whole process.
void WarmProcess() { Fleet(1, kWhiteNoise).AgeTo(100); }

double ProcessorSeconds() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

// One round of observations, without the time that it takes to draw them.
double TimeRound(Fleet& fleet) {
  fleet.Draw();
  const double start = ProcessorSeconds();
  fleet.Feed();
  return ProcessorSeconds() - start;
}

// The mean cost of an observation between two ages.
void Observation(benchmark::State& state, const Process& process) {
  WarmProcess();
  Fleet fleet(state.range(0), process);
  fleet.AgeTo(state.range(1));
  double seconds = 0;
  while (state.KeepRunning()) {
    while (fleet.age() < state.range(2)) seconds += TimeRound(fleet);
    state.SetIterationTime(seconds);
  }
  state.counters["ns_each"] =
      1e9 * seconds / CountOf(fleet) / static_cast<double>(state.range(2) - state.range(1));
}

void Once(benchmark::internal::Benchmark* benchmark) {
  benchmark->Iterations(1)->UseManualTime()->Unit(benchmark::kMillisecond);
}

void AtEachAge(benchmark::internal::Benchmark* benchmark) {
  benchmark->Apply(Once)->ArgNames({"series", "from", "to"});
  benchmark->Args({10000, 0, 600})->Args({10000, 600, 1500})->Args({1000, 20000, 40000});
}
BENCHMARK_CAPTURE(Observation, white_noise, kWhiteNoise)
    ->Apply(AtEachAge)
    ->Args({100000, 600, 1500});
BENCHMARK_CAPTURE(Observation, autoregression, kAutoregression)->Apply(AtEachAge);
BENCHMARK_CAPTURE(Observation, random_walk, kRandomWalk)->Apply(AtEachAge);
BENCHMARK_CAPTURE(Observation, trend, kTrend)->Apply(AtEachAge);

// With one series each observation waits for the last, and nothing leaves the cache.
void ObservationOfOneSeries(benchmark::State& state) {
  WarmProcess();
  const std::vector<double> values = Random(1).Noise(1U << 20U);
  Monitor monitor;
  std::vector<MonitorEvent> events;
  std::int64_t stamp = 0;
  while (state.KeepRunningBatch(std::ssize(values))) {
    for (const double value : values) monitor.Observe(stamp++, value, events);
    events.clear();
  }
}
BENCHMARK(ObservationOfOneSeries);

// Every series shifts at once. The cost of all observations until 99% have raised their alarm.
void Alarm(benchmark::State& state, const Process& process) {
  constexpr std::int64_t kAge = 700;
  constexpr std::int64_t kPatience = 30;
  Fleet fleet(10000, process);
  fleet.AgeTo(kAge);
  fleet.Shift(static_cast<double>(state.range(0)));
  const std::size_t earlier = fleet.breaks();
  const auto raised = [&] { return static_cast<double>(fleet.breaks() - earlier); };
  double seconds = 0;
  while (state.KeepRunning()) {
    while (raised() < 0.99 * CountOf(fleet) && fleet.age() < kAge + kPatience) {
      seconds += TimeRound(fleet);
    }
    state.SetIterationTime(seconds);
  }
  state.counters["us_each"] = 1e6 * seconds / raised();
}
BENCHMARK_CAPTURE(Alarm, white_noise, kWhiteNoise)->Apply(Once)->ArgName("shift")->Arg(4)->Arg(10);
BENCHMARK_CAPTURE(Alarm, autoregression, kAutoregression)->Apply(Once)->ArgName("shift")->Arg(10);
BENCHMARK_CAPTURE(Alarm, random_walk, kRandomWalk)->Apply(Once)->ArgName("shift")->Arg(10);
BENCHMARK_CAPTURE(Alarm, trend, kTrend)->Apply(Once)->ArgName("shift")->Arg(10);

void Saving(benchmark::State& state) {
  Fleet fleet(1, kAutoregression);
  fleet.AgeTo(700);
  std::string bytes;
  while (state.KeepRunning()) {
    bytes.clear();
    ArchiveWriter archive(bytes);
    fleet.monitor(0).Save(archive);
  }
  state.counters["bytes"] = CountOf(bytes);
}
BENCHMARK(Saving);

}  // namespace
}  // namespace breakwatch::bench
