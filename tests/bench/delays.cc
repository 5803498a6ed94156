#include <cmath>

#include "detectors/core/values.h"
#include "tests/bench/report.h"
#include "tests/support/engine_run.h"

namespace breakwatch::bench {
namespace {

using namespace testing;

constexpr double kRunLength = 1000;
constexpr std::size_t kCalm = 300;
constexpr std::size_t kAfter = 400;  // A break not found by then counts as this delay.
constexpr std::size_t kTrials = 1000;

// From the break on, the N(0, 1) innovations get this mean and standard deviation.
struct Scenario {
  std::string name;
  double shift = 0;  // Of the level; of the drift if `integrated`.
  double ratio = 1;
  double autoregression = 0;
  double slope = 0;
  bool integrated = false;

  double InnovationShift() const { return shift * (1 - autoregression); }

  double LogLikelihoodRatio(double innovation) const {
    return (Square(innovation) - Square((innovation - InnovationShift()) / ratio)) / 2 -
           std::log(ratio);
  }

  // Before any trend or cumulation.
  Series Core(Random& random, std::size_t calm) const {
    const Series shocks = Scaled(WhiteNoise(random, calm + kAfter), ratio, calm);
    return WithStep(Autoregression(shocks, {autoregression}), calm, shift);
  }
  Series Observed(const Series& core) const {
    return WithTrend(integrated ? Cumulated(core) : core, slope);
  }
};

// The threshold at which a one-sided Page CUSUM that knows both regimes has the same run length.
double OracleThreshold(const Scenario& scenario) {
  constexpr int kSteps = 2000000;
  double threshold = 5;
  for (int round = 0; round < 5; ++round) {
    Random random(round);
    double sum = 0;
    double alarms = 0;
    for (int step = 0; step < kSteps; ++step) {
      sum = std::max(0.0, sum + scenario.LogLikelihoodRatio(random.Normal()));
      if (sum <= threshold) continue;
      ++alarms;
      sum = 0;
    }
    threshold += std::log(alarms * kRunLength / kSteps);
  }
  return threshold;
}

// Delays count the observations of the new regime that were needed, so the least is 1.
double OracleDelay(const Scenario& scenario, const Series& core, std::size_t calm,
                   double threshold) {
  double sum = 0;
  for (std::size_t t = 1; t < core.size(); ++t) {
    const double innovation = core[t] - scenario.autoregression * core[t - 1];
    sum = std::max(0.0, sum + scenario.LogLikelihoodRatio(innovation));
    if (sum > threshold && t >= calm) return static_cast<double>(t - calm + 1);
    if (sum > threshold) sum = 0;
  }
  return kAfter;
}

struct Outcome {
  double delay = kAfter;
  double oracle_delay = 0;
  bool found = false;
  bool covered = false;
  bool named = false;
  bool repeated = false;  // A second break followed within 100 observations.
};

struct Summary {
  double delay = 0;
  double oracle_delay = 0;
  double coverage = 0;
  double named = 0;
  double repeated = 0;
};

Summary Measure(Report& report, const Scenario& scenario, std::size_t calm, std::size_t trials) {
  const Settings settings = With({"false_alarm_every=1000", "warmup=100"});
  const double threshold = OracleThreshold(scenario);
  const v1::Change truth = scenario.ratio != 1   ? v1::CHANGE_VARIANCE
                           : scenario.integrated ? v1::CHANGE_SLOPE
                                                 : v1::CHANGE_LEVEL;
  const auto outcomes = report.Repeat(trials, [&](Random& random) {
    const Series core = scenario.Core(random, calm);
    Outcome outcome{.oracle_delay = OracleDelay(scenario, core, calm, threshold)};
    for (const v1::Event& event :
         OfKind(RunSeries(scenario.Observed(core), settings), v1::KIND_BREAK)) {
      if (event.index() < calm) continue;
      const auto delay = static_cast<double>(event.index() - calm + 1);
      if (std::exchange(outcome.found, true)) {
        outcome.repeated = delay <= outcome.delay + 100;
        break;
      }
      outcome.delay = delay;
      outcome.covered =
          event.interval().from_index() <= calm && calm <= event.interval().to_index();
      outcome.named = event.change() == truth;
    }
    return outcome;
  });

  std::vector<double> delays;
  std::vector<double> oracle_delays;
  Summary summary;
  const auto found = static_cast<double>(
      std::count_if(outcomes.begin(), outcomes.end(), [](const Outcome& o) { return o.found; }));
  for (const Outcome& outcome : outcomes) {
    delays.push_back(outcome.delay);
    oracle_delays.push_back(outcome.oracle_delay);
    summary.coverage += outcome.covered ? 100 / found : 0;
    summary.named += outcome.named ? 100 / found : 0;
    summary.repeated += outcome.repeated ? 100 / found : 0;
  }
  summary.delay = Quantile(delays, 0.5);
  summary.oracle_delay = Quantile(oracle_delays, 0.5);
  return summary;
}

}  // namespace

void Delays(Report& report) {
  const Scenario unit_shift{.name = "level up 1 σ", .shift = 1};
  const std::vector<Scenario> scenarios{
      {.name = "level up 0.5 σ", .shift = 0.5},
      unit_shift,
      {.name = "level down 2 σ", .shift = -2},
      {.name = "AR(0.5), level up 1 σ", .shift = 1, .autoregression = 0.5},
      {.name = "AR(0.5), level up 2 σ", .shift = 2, .autoregression = 0.5},
      {.name = "trend, level up 1 σ", .shift = 1, .slope = 0.05},
      {.name = "trend, level up 2 σ", .shift = 2, .slope = 0.05},
      {.name = "random walk, drift up 0.5 σ", .shift = 0.5, .slope = 0.1, .integrated = true},
      {.name = "random walk, drift up 1 σ", .shift = 1, .slope = 0.1, .integrated = true},
      {.name = "σ doubled", .ratio = 2},
      {.name = "σ halved", .ratio = 0.5},
  };
  Report::Table(
      "Median delay in observations",
      {"Break", "Delay", "Oracle", "Ratio", "Date in interval", "Change named", "Second alert"});
  const auto row = [&](const Scenario& scenario, const Summary& s) {
    const double ratio = s.delay / s.oracle_delay;
    const bool coverage_promised = std::abs(scenario.shift) >= 1;
    Report::Row(
        {scenario.name, fmt::format("{}", s.delay), fmt::format("{}", s.oracle_delay),
         report.Check(fmt::format("{:.2f}", ratio), ratio <= 2.5 || s.delay <= s.oracle_delay + 3),
         report.Check(fmt::format("{:.0f}%", s.coverage), !coverage_promised || s.coverage >= 85),
         fmt::format("{:.0f}%", s.named), fmt::format("{:.0f}%", s.repeated)});
    return ratio;
  };
  std::vector<double> ratios;
  double early_delay = 0;
  for (const Scenario& scenario : scenarios) {
    const Summary summary = Measure(report, scenario, kCalm, kTrials);
    ratios.push_back(row(scenario, summary));
    if (scenario.name == unit_shift.name) early_delay = summary.delay;
  }
  const double median = Quantile(ratios, 0.5);
  Report::Row({"median of these", "", "",
               report.Check(fmt::format("{:.2f}", median), median <= 1.6), "", "", ""});

  const Summary late = Measure(report, unit_shift, 100000, kTrials / 2);
  // One observation is the resolution of a median.
  row({.name = report.Check("level up 1 σ after 100,000", late.delay <= early_delay + 1),
       .shift = 1},
      late);
}

}  // namespace breakwatch::bench
