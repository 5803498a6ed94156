// The work that reads a whole history.

#include <benchmark/benchmark.h>

#include "detectors/classify/classifier.h"
#include "detectors/core/vector_target.h"
#include "detectors/monitor/monitor.h"

namespace breakwatch::bench {
namespace {

constexpr std::size_t kSamples = 64;

// Default histories of white noise, which shifts by `step` in the middle.
std::vector<Sample> Samples(double step) {
  const auto rows = static_cast<std::size_t>(MonitorOptions{}.history);
  Random random(1);
  std::vector<Sample> samples(kSamples);
  for (Sample& sample : samples) {
    std::vector<double> values = random.Noise(rows);
    for (std::size_t row = rows / 2; row < rows; ++row) values[row] += step;
    sample = step == 0 ? SampleOf(values) : SampleOf(values, {rows / 2});
  }
  return samples;
}

// Choosing a model and fitting it, on each instruction set, with and without a search for a season.
void Refit(benchmark::State& state) {
  const std::vector<Sample> samples = Samples(0);
  const ChoiceOptions options{.hints = {.longest_any = MonitorOptions{}.history / 2},
                              .reconsider = state.range(1) != 0};
  const VectorTarget usual = ActiveVectorTarget();
  const auto target = static_cast<VectorTarget>(state.range(0));
  ForceVectorTarget(target);
  state.SetLabel(std::string(Name(target)));
  while (state.KeepRunningBatch(kSamples)) {
    for (const Sample& sample : samples) {
      const Model model(sample, ChooseModel(sample, options), {});
      benchmark::DoNotOptimize(&model);
    }
  }
  ForceVectorTarget(usual);
}
BENCHMARK(Refit)->Unit(benchmark::kMicrosecond)->Apply([](benchmark::internal::Benchmark* refit) {
  refit->ArgNames({"target", "search"});
  for (const VectorTarget target : AvailableVectorTargets()) {
    refit->Args({static_cast<int>(target), 0})->Args({static_cast<int>(target), 1});
  }
});

// With the critical values at hand.
void Classifying(benchmark::State& state) {
  const std::vector<Sample> samples = Samples(4);
  for (const Sample& sample : samples) Classify(sample, {});
  while (state.KeepRunningBatch(kSamples)) {
    for (const Sample& sample : samples) benchmark::DoNotOptimize(Classify(sample, {}).verdict);
  }
}
BENCHMARK(Classifying)->Unit(benchmark::kMicrosecond);

}  // namespace
}  // namespace breakwatch::bench
