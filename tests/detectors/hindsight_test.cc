// Awkward series that have a plain answer. Each case runs over many seeds.

#include <numbers>
#include <numeric>

#include "detectors/classify/analysis.h"
#include "tests/catch.h"
#include "tests/support/habitual.h"

namespace breakwatch::testing {
namespace {

using Positions = std::vector<std::size_t>;

Analysis Analyzed(const Series& y, const AnalysisOptions& options = {}) {
  std::vector<std::int64_t> stamps(y.size());
  std::iota(stamps.begin(), stamps.end(), 0);
  return Analyze(y, stamps, options);
}

Analysis Analyzed(const Stamped& series, AnalysisOptions options = {}) {
  options.unit = TimeUnit::kMicrosecond;
  return Analyze(series.values, series.stamps, options);
}

Positions Significant(const Analysis& analysis) {
  Positions positions;
  for (const AnalyzedBreak& found : analysis.breaks) {
    if (found.significant) positions.push_back(found.position);
  }
  return positions;
}

bool Within(const Positions& found, const Positions& truth, std::size_t margin) {
  return std::ranges::equal(found, truth, [&](std::size_t a, std::size_t b) {
    return a <= b + margin && b <= a + margin;
  });
}

void CheckSeeds(const std::function<bool(Random&)>& right) {
  constexpr int kSeeds = 50;
  int count = 0;
  for (int seed = 0; seed < kSeeds; ++seed) {
    Random random(seed);
    count += right(random) ? 1 : 0;
  }
  CHECK(count >= 0.9 * kSeeds);
}

TEST_CASE("Two pulses are four breaks, and no season") {
  const std::size_t width = GENERATE(2, 4, 10);
  const std::size_t apart = GENERATE(90, 100);
  CAPTURE(width, apart);
  CheckSeeds([&](Random& random) {
    const Positions edges{70, 70 + width, 70 + apart, 70 + apart + width};
    Series y = random.Noise(300);
    for (std::size_t i = 0; i < edges.size(); ++i) y = WithStep(y, edges[i], i % 2 == 0 ? 20 : -20);
    const Analysis analysis = Analyzed(y);
    return analysis.season == 0 && analysis.breaks.size() == 4 && Significant(analysis) == edges;
  });
}

TEST_CASE("A staircase is its steps, and no season") {
  const std::size_t tread = GENERATE(20, 50);
  CheckSeeds([&](Random& random) {
    Series y;
    for (const double level : {75, 100, 300, 500}) {
      for (std::size_t t = 0; t < tread; ++t) y.push_back(level * (1 + 0.025 * random.Normal()));
    }
    const Analysis analysis = Analyzed(y);
    return analysis.season == 0 &&
           Significant(analysis) == Positions{tread, 2 * tread, 3 * tread} &&
           analysis.classification.verdict == Verdict::kSegmentedTrend;
  });
}

TEST_CASE("A step in the last few points is dated there") {
  const std::size_t count = GENERATE(2, 3, 4);
  CheckSeeds([&](Random& random) {
    const Analysis analysis = Analyzed(WithStep(random.Noise(100 + count), 100, 19));
    return Significant(analysis) == Positions{100} && analysis.current.slope == 0;
  });
}

TEST_CASE("A frozen or calm stretch is two changes of variance") {
  const double factor = GENERATE(0, 0.1);
  CheckSeeds([&](Random& random) {
    Series y = random.Noise(260);
    for (std::size_t t = 100; t < 160; ++t) y[t] *= factor;
    const Analysis analysis = Analyzed(WithStep(y, 0, 10));
    return Within(analysis.variance_breaks, {100, 160}, 3) && Significant(analysis).empty();
  });
}

TEST_CASE("A large drop in a very short sample is significant") {
  CheckSeeds([](Random& random) {
    Series y;
    for (int t = 0; t < 14; ++t)
      y.push_back(t < 7 ? 5400 + 700 * random.Normal() : 600 + 300 * random.Normal());
    return Significant(Analyzed(y)) == Positions{7};
  });
}

TEST_CASE("Rare events are stationary and sparse") {
  const double share = GENERATE(0.012, 0.1);
  CheckSeeds([&](Random& random) {
    Series y(3000);
    for (double& value : y)
      value = random.Uniform() < share ? std::exp(1 + 1.2 * random.Normal()) : 0;
    const Analysis analysis = Analyzed(y);
    return analysis.classification.sparse && analysis.outliers.empty() && analysis.breaks.empty() &&
           analysis.season == 0;
  });
}

TEST_CASE("One bad day in a weekly cycle is an outlier") {
  const double noise = GENERATE(0, 2);
  const std::size_t day = GENERATE(1, 17);
  CAPTURE(noise, day);
  CheckSeeds([&](Random& random) {
    Stamped series = Sampled(kMicrosInDay, 35, [&](double days) {
      return 10 + 10 * std::fmod(days, 7) + noise * random.Normal();
    });
    series.values[day] = 100;
    const Analysis analysis = Analyzed(series);
    return analysis.season == 7 && analysis.outliers == Positions{day};
  });
}

TEST_CASE("A curve that levels off has at most its one bend") {
  CheckSeeds([](Random& random) {
    const Analysis analysis = Analyzed(WithCurve(Scaled(random.Noise(600), 0.02), [](double t) {
      return std::log(std::min(t, 299.0) + 1);
    }));
    return analysis.curved && Significant(analysis).size() <= 1 &&
           FateOfShocks(analysis.classification.verdict) != "stay" &&
           analysis.classification.segments.size() == analysis.breaks.size() + 1;
  });
}

TEST_CASE("Hindsight follows the year through uneven stamps, and says that a season is not used") {
  CheckSeeds([](Random& random) {
    Stamped series;
    double days = 0;
    for (int t = 0; t < 300; ++t) {
      days += std::floor(4 + 17 * random.Uniform());
      series.stamps.push_back(kAMonday + std::llround(days) * kMicrosInDay);
      series.values.push_back(0.6 + 0.2 * std::sin(2 * std::numbers::pi * days / 365.25) +
                              0.03 * random.Normal() - (t >= 200 ? 0.2 : 0));
    }
    const Analysis analysis = Analyzed(series, {.season = 365});
    return analysis.calendar == "year" && Significant(analysis) == Positions{200} &&
           analysis.notes.size() == 1;
  });
}

TEST_CASE("A forecast follows the season, and the weekdays") {
  Random random(1);
  Stamped series;
  for (std::int64_t day = 0; day < 137; ++day) {
    if (day % 7 >= 5) continue;
    series.stamps.push_back(kAMonday + day * kMicrosInDay);
    series.values.push_back(50 + 10 * static_cast<double>(day % 7) + random.Normal());
  }
  const std::vector<Prediction> forecast =
      Analyzed(series, {.forecast = 3}).classification.forecast;
  REQUIRE(forecast.size() == 3);
  // It ends on a Thursday.
  for (const auto& [step, day] : {std::pair{0, 137}, {1, 140}, {2, 141}}) {
    CHECK(forecast[step].stamp == kAMonday + day * kMicrosInDay);
    CHECK_THAT(forecast[step].value, Near(50 + 10 * (day % 7), 1));
    CHECK_THAT(forecast[step].high - forecast[step].low, Near(3.3, 0.8));
  }
}

TEST_CASE("A late step does not echo through a weekly cycle") {
  Random random(GENERATE(range(1, 4)));
  const Stamped series = Sampled(5 * kMicrosInMinute, 30, [&](double days) {
    const bool open = std::fmod(days, 7) < 5 && std::abs(std::fmod(days, 1) - 0.501) < 0.17;
    return 100 + (open ? 50 : 0) + (days > 27.1 ? 30 : 0) + 2 * random.Normal();
  });
  CHECK(Within(Significant(Analyzed(series)), {7805}, 1));
}

}  // namespace
}  // namespace breakwatch::testing
