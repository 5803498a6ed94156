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

Analysis Analyzed(const Series& y) {
  std::vector<std::int64_t> stamps(y.size());
  std::iota(stamps.begin(), stamps.end(), 0);
  return Analyze(y, stamps);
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
    Report::Row({"`analyze` is right on " + name, "88% or more",
                 report.Check(fmt::format("{:.1f}%", share), share >= 88)});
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

  const Settings settings = With({"false_alarm_every=1000", "warmup=100"});
  double finals = 0;
  double segmented = 0;
  for (const Events& events : report.Repeat(300, [&](Random& random) {
         return OfKind(RunSeries(random.Walk(2100), settings, Classify::kYes),
                       v1::KIND_CLASSIFICATION);
       })) {
    for (const v1::Event& event : events) {
      finals += event.provisional() ? 0 : 1;
      segmented += !event.provisional() && event.verdict() == v1::VERDICT_SEGMENTED_TREND ? 100 : 0;
    }
  }
  Report::Row(
      {"The daemon's final verdict is `segmented_trend` after a false alarm on a random walk",
       "12% or less",
       report.Check(fmt::format("{:.1f}%", segmented / finals), segmented / finals <= 12)});

  constexpr int kRepeats = 100;
  Random random(1);
  const Sample sample = SampleOf(random.Walk(512), {400});
  breakwatch::Classify(sample);
  const double each = Seconds([&] {
                        for (int i = 0; i < kRepeats; ++i) breakwatch::Classify(sample);
                      }) *
                      1000 / kRepeats;
  Report::Row({"Classifying 512 observations, critical values at hand", "under 5 ms",
               report.Check(fmt::format("{:.1f} ms", each), each < 5)});
  const Series longest = WithStep(Autoregression(random.Noise(100000), {0.5}), 60000, 1);
  const double whole = Seconds([&] { Analyzed(longest); });
  Report::Row({"Analyzing 100,000 observations", "seconds",
               report.Check(fmt::format("{:.1f} s", whole), whole < 20)});
}

}  // namespace breakwatch::bench
