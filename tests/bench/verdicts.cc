#include <algorithm>
#include <chrono>
#include <numeric>

#include "detectors/classify/analysis.h"
#include "tests/bench/report.h"
#include "tests/support/engine_run.h"

namespace breakwatch::bench {
namespace {

using namespace testing;

constexpr std::size_t kLength = 200;
constexpr std::size_t kTrials = 1000;

Analysis Analyzed(const Series& y, const AnalysisOptions& options = {}) {
  std::vector<std::int64_t> stamps(y.size());
  std::iota(stamps.begin(), stamps.end(), 0);
  return Analyze(y, stamps, options);
}

std::size_t AnyDate(Random& random) { return kLength / 5 + random() % (3 * kLength / 5); }

Series Trending(Random& random) {
  return WithTrend(Autoregression(random.Noise(kLength), {0.6}), 0.1);
}
Series Drifting(Random& random) { return WithTrend(random.Walk(kLength), 0.2); }

template <typename Work>
double Seconds(Work work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

}  // namespace

void Verdicts(Report& report) {
  Report::Table("Verdicts and significance", {"Measure", "Target", "Result"});
  const auto right = [&](const std::string& name, Verdict truth,
                         const std::function<Series(Random&)>& draw) {
    const double share = Mean(report.Repeat(kTrials, [&](Random& random) {
      return Analyzed(draw(random)).classification.verdict == truth ? 100.0 : 0.0;
    }));
    Report::Row({"`analyze` is right on " + name, "92% or more",
                 report.Check(fmt::format("{:.1f}%", share), share >= 92)});
  };
  right("a trend with AR(0.6) noise", Verdict::kTrendStationary, Trending);
  right("a random walk with drift", Verdict::kDifferenceStationary, Drifting);
  right("that trend, its slope changing by 0.2 σ", Verdict::kSegmentedTrend, [](Random& random) {
    const Series y = Trending(random);
    return WithTrend(y, 0.2, AnyDate(random));
  });
  right("that walk, its drift changing by 1 σ", Verdict::kDifferenceStationary, [](Random& random) {
    const Series y = Drifting(random);
    return WithTrend(y, 1, AnyDate(random));
  });

  for (const std::size_t length : {50, 200, 1000}) {
    const double marked =
        Mean(report.Repeat(length < 1000 ? kTrials : kTrials / 2, [&](Random& random) {
          const std::vector<AnalyzedBreak> breaks = Analyzed(random.Walk(length)).breaks;
          return std::any_of(breaks.begin(), breaks.end(),
                             [](const auto& b) { return b.significant; })
                     ? 100.0
                     : 0.0;
        }));
    Report::Row({fmt::format("Random walks of {} with a break marked significant", length),
                 "10% or less", report.Check(fmt::format("{:.1f}%", marked), marked <= 10)});
  }

  const Settings settings = With({"false_alarm_every=1000"});
  const std::vector<std::pair<std::string, std::function<Series(Random&, std::size_t)>>> walks{
      {"Gaussian shocks", KindNamed("random walk").draw},
      {"GARCH shocks", KindNamed("random walk of GARCH").draw},
      {"t(3) shocks", KindNamed("random walk of t(3)").draw},
      {"a σ that triples", [](Random& random, std::size_t length) {
         return Cumulated(Scaled(random.Noise(length), 3, AnyDate(random) * length / kLength));
       }}};
  for (const auto& walk : walks) {
    std::vector<double> fades;
    for (const Events& events : report.Repeat(kTrials, [&](Random& random) {
           return OfKind(RunSeries(walk.second(random, 1000), settings, Classify::kYes),
                         v1::KIND_CLASSIFICATION);
         })) {
      for (const v1::Event& event : events) fades.push_back(event.shocks() == "fade" ? 100 : 0);
    }
    const double hindsight = Mean(report.Repeat(2 * kTrials, [&](Random& random) {
      return FateOfShocks(Analyzed(walk.second(random, kLength)).classification.verdict) == "fade"
                 ? 100.0
                 : 0.0;
    }));
    Report::Row({"`fade` on a walk with " + walk.first + ": the daemon, and `analyze`",
                 "6% or less",
                 report.Check(fmt::format("{:.1f}%, {:.1f}%", Mean(fades), hindsight),
                              std::max(Mean(fades), hindsight) <= 6)});
  }

  for (const double root : {0.5, 0.9, 0.98}) {
    const double truth = std::log(0.5) / std::log(root);
    const double covered = Mean(report.Repeat(kTrials, [&](Random& random) {
      const Series y = Autoregression(random.Noise(2 * kLength), {root});
      const HalfLife life =
          Analyzed({y.begin() + kLength, y.end()}).classification.half_life.value_or(HalfLife());
      return life.low <= truth && truth <= life.high ? 100.0 : 0.0;
    }));
    Report::Row({fmt::format("The half-life's interval holds that of AR({})", root), "85% or more",
                 report.Check(fmt::format("{:.1f}%", covered), covered >= 85)});
  }

  constexpr int kAhead = 12;
  Columns errors(3);
  for (const auto& [own, naive, inside] : report.Repeat(kTrials, [](Random& random) {
         const Series trend = WithTrend(Autoregression(random.Noise(kLength + kAhead), {0.6}), 0.1);
         const Series y = WithTrend(trend, 0.2, AnyDate(random));
         const Series past(y.begin(), y.end() - kAhead);
         const Prediction made =
             Analyzed(past, {.forecast = kAhead}).classification.forecast.back();
         const double drifted = past.back() + kAhead * (past.back() - past.front()) / (kLength - 1);
         return std::array{std::abs(y.back() - made.value), std::abs(y.back() - drifted),
                           made.low <= y.back() && y.back() <= made.high ? 100.0 : 0.0};
       })) {
    errors[0].push_back(own);
    errors[1].push_back(naive);
    errors[2].push_back(inside);
  }
  const double ratio = Quantile(errors[0], 0.5) / Quantile(errors[1], 0.5);
  const double covered = Mean(errors[2]);
  Report::Row({"Median error 12 steps ahead on the bent trend, over a drifting walk's",
               "0.85 or less", report.Check(fmt::format("{:.2f}", ratio), ratio <= 0.85)});
  Report::Row({"Its 90% band holds the outcome", "82% to 96%",
               report.Check(fmt::format("{:.1f}%", covered), covered >= 82 && covered <= 96)});

  constexpr int kRepeats = 1000;
  Random random(1);
  std::vector<Sample> samples;
  samples.reserve(kRepeats);
  for (int i = 0; i < kRepeats; ++i) {
    samples.push_back(SampleOf(KindNamed("random walk of GARCH").draw(random, 512),
                               {20 + random() % 200, 250 + random() % 240}));
  }
  const double each = Seconds([&] {
                        for (const Sample& sample : samples) Assess(sample, {.horizons = {{24}}});
                      }) *
                      1000 / kRepeats;
  Report::Row({"Classifying 512 observations with new dates, and forecasting", "under 0.5 ms",
               report.Check(fmt::format("{:.2f} ms", each), each < 0.5)});
  const Series longest = WithStep(Autoregression(random.Noise(100000), {0.5}), 60000, 1);
  const double whole = Seconds([&] { Analyzed(longest); });
  Report::Row({"Analyzing 100,000 observations", "seconds",
               report.Check(fmt::format("{:.1f} s", whole), whole < 20)});
}

}  // namespace breakwatch::bench
