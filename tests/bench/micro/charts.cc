// The parts of an observation's path, each on its own.

#include <benchmark/benchmark.h>

#include "detectors/regression/recursive_least_squares.h"
#include "detectors/sequential/calibration.h"
#include "detectors/sequential/rank_score.h"

namespace breakwatch::bench {
namespace {

// Too many for the branch predictor to learn.
constexpr std::size_t kScores = 1U << 16U;

// Times step(score) on N(0, 1) scores.
template <typename Step>
void TimeOnScores(benchmark::State& state, Step step) {
  const std::vector<double> scores = Random(1).Noise(kScores);
  while (state.KeepRunningBatch(kScores)) {
    for (const double score : scores) step(score);
  }
}

template <typename Chart>
void ChartUpdate(benchmark::State& state) {
  Chart chart;
  TimeOnScores(state, [&](double score) {
    chart.Update(score);
    benchmark::DoNotOptimize(&chart);
  });
}
BENCHMARK_TEMPLATE(ChartUpdate, PageCusum);
BENCHMARK_TEMPLATE(ChartUpdate, ShiryaevRoberts);
BENCHMARK_TEMPLATE(ChartUpdate, Mosum);
BENCHMARK_TEMPLATE(ChartUpdate, RecursiveCusum);
BENCHMARK_TEMPLATE(ChartUpdate, VarianceCusum);

void BankUpdate(benchmark::State& state) {
  DetectorBank bank({}, CalibrateThresholds({}, 10000));
  TimeOnScores(state, [&](double score) {
    if (bank.Update(score)) bank.Reset();
    benchmark::DoNotOptimize(&bank);
  });
}
BENCHMARK(BankUpdate);

void RankScoring(benchmark::State& state) {
  RankScore ranks;
  Random random(2);
  TimeOnScores(
      state, [&](double value) { benchmark::DoNotOptimize(ranks.ScoreRatio(value, 1, random())); });
}
BENCHMARK(RankScoring);

// An autoregression's forecast and update.
void RecursiveRegression(benchmark::State& state) {
  std::vector<double> lags(state.range(0));
  RecursiveLeastSquares regression(lags.size());
  TimeOnScores(state, [&](double value) {
    benchmark::DoNotOptimize(regression.Predict(lags, value).RecursiveResidual());
    regression.Update(lags, value);
    for (double& lag : lags) std::swap(lag, value);
  });
}
BENCHMARK(RecursiveRegression)->ArgName("regressors")->Arg(1)->Arg(3)->Arg(10);

}  // namespace
}  // namespace breakwatch::bench
