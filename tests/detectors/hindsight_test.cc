// Awkward series that have a plain answer. Each case runs over many seeds.

#include <chrono>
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

void CheckSeeds(const std::function<bool(Random&)>& right, int seeds = 50) {
  int count = 0;
  for (int seed = 0; seed < seeds; ++seed) {
    Random random(seed);
    count += right(random) ? 1 : 0;
  }
  CHECK(count >= 0.9 * seeds);
}

// From 0 at midnight to 1 at noon.
double Daylight(double days) { return Square(std::sin(std::numbers::pi * days)); }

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

TEST_CASE("Traffic that is scaled has one break, and its forecast is scaled too") {
  const double factor = GENERATE(0, 0.5, 3);
  CAPTURE(factor);
  CheckSeeds(
      [&](Random& random) {
        const Stamped series = Sampled(60 * kMicrosInMinute, 30, [&](double days) {
          return (200 + 800 * Daylight(days)) * (days > 19.49 ? factor : 1) *
                 (1 + 0.05 * random.Normal());
        });
        const Analysis analysis = Analyzed(series, {.forecast = 13});
        return Within(Significant(analysis), {468}, 1) &&
               std::abs(analysis.classification.forecast.back().value - 1000 * factor) <
                   10 + 100 * factor;
      },
      10);
}

TEST_CASE("A cycle that stops or grows around the same mean is one break") {
  const double gain = GENERATE(0, 2);
  CheckSeeds(
      [&](Random& random) {
        const Stamped series = Sampled(60 * kMicrosInMinute, 30, [&](double days) {
          return 100 + 40 * (Daylight(days) - 0.5) * (days > 19.49 ? gain : 1) +
                 3 * random.Normal();
        });
        return Within(Significant(Analyzed(series)), {468}, 2);
      },
      10);
}

TEST_CASE("A season that grows with the trend is no break") {
  CheckSeeds(
      [](Random& random) {
        Series y;
        for (int t = 0; t < 180; ++t)
          y.push_back((100 + 3 * t) * (0.8 + 0.4 * Daylight(t / 12.0) + 0.02 * random.Normal()));
        const Analysis analysis = Analyzed(y);
        return analysis.season == 12 && Significant(analysis).empty();
      },
      10);
}

TEST_CASE("A ratio that is noisy at night breaks only where its rate does") {
  CheckSeeds(
      [](Random& random) {
        const Stamped series = Sampled(20 * kMicrosInMinute, 14, [&](double days) {
          const int requests = 3 + static_cast<int>(200 * Square(Daylight(days)));
          double errors = 0;
          for (int i = 0; i < requests; ++i)
            errors += random.Uniform() < (days > 10.49 ? 0.1 : 0.03) ? 1 : 0;
          return errors / requests;
        });
        return Within(Significant(Analyzed(series)), {756}, 3);
      },
      10);
}

TEST_CASE("A step shows through two modes, and through idle zeros") {
  const double other = GENERATE(0, 2);
  CheckSeeds(
      [&](Random& random) {
        Series y;
        for (int t = 0; t < 400; ++t)
          y.push_back((random.Uniform() < 0.3 ? other : 1) * (t < 250 ? 40 : 46) *
                      (1 + 0.03 * random.Normal()));
        return Within(Significant(Analyzed(y)), {250}, 4);
      },
      10);
}

TEST_CASE("A step in a moving average is one step, where it began") {
  const int window = GENERATE(5, 20);
  CheckSeeds(
      [&](Random& random) {
        const Series raw = WithStep(random.Noise(1000 + window), 600 + window - 1, 8);
        Series y;
        for (int t = 0; t < 1000; ++t) y.push_back(Mean(Values(raw).subspan(t, window)));
        const Analysis analysis = Analyzed(y);
        return Within(Significant(analysis), {600}, 1) &&
               analysis.breaks.front().change == Change::kLevel;
      },
      10);
}

TEST_CASE("Hindsight knows both ends of the month, and sees a job that failed") {
  CheckSeeds(
      [](Random& random) {
        const auto day_of_month = [](double days) {
          const std::chrono::days since(kAMonday / kMicrosInDay + std::llround(days));
          return unsigned{std::chrono::year_month_day(std::chrono::sys_days(since)).day()};
        };
        Stamped series = Sampled(kMicrosInDay, 900, [&](double days) {
          return (days > 599.5 ? 420 : 500) + (day_of_month(days) == 10 ? 300 : 0) +
                 (day_of_month(days + 1) == 1 ? 600 : 0) + 20 * random.Normal();
        });
        std::size_t failed = 300;
        while (day_of_month(static_cast<double>(failed + 1)) != 1) ++failed;
        series.values[failed] -= 600;
        const Analysis analysis = Analyzed(series);
        return analysis.calendar == "month" && analysis.outliers == Positions{failed} &&
               Within(Significant(analysis), {600}, 2);
      },
      10);
}

TEST_CASE("A job within each hour does not hide a step") {
  Random random(1);
  int minute = -1;
  const Stamped series = Sampled(kMicrosInMinute, 3, [&](double days) {
    ++minute;
    return 100 + 100 * Daylight(days) + (minute % 60 < 5 ? 300 : 0) + (minute >= 3030 ? 30 : 0) +
           3 * random.Normal();
  });
  const Analysis analysis = Analyzed(series);
  CHECK(Significant(analysis) == Positions{3030});
  CHECK(analysis.outliers.empty());
}

TEST_CASE("In hindsight a holiday is like a Sunday") {
  const std::int64_t step = GENERATE(60 * kMicrosInMinute, kMicrosInDay);
  Random random(1);
  const Stamped series = Sampled(step, 84, [&](double days) {
    const int day = static_cast<int>(days + 1e-6);
    return (500 + 500 * Daylight(days)) * (day % 7 >= 5 || day == 35 || day == 58 ? 0.4 : 1) +
           10 * random.Normal();
  });
  const auto first = static_cast<std::int32_t>(kAMonday / kMicrosInDay);
  const Analysis told = Analyzed(series, {.holidays = {first + 35, first + 58}});
  CHECK(told.breaks.empty());
  CHECK(told.outliers.empty());
  CHECK(told.classification.segments.front().scale < 12);
  const Analysis untold = Analyzed(series);
  CHECK(untold.breaks.size() + untold.outliers.size() >= 2);
}

TEST_CASE("A wild burst is outliers, and hides no step") {
  CheckSeeds(
      [](Random& random) {
        Series y = WithStep(random.Noise(1000), 600, 3);
        for (std::size_t t = 400; t < 410; ++t) y[t] = 2000 + 400 * random.Normal();
        const Analysis analysis = Analyzed(y);
        return analysis.outliers.size() == 10 && Within(Significant(analysis), {600}, 3);
      },
      10);
}

TEST_CASE("A spread that grows steadily is a change of variance") {
  CheckSeeds([](Random& random) {
    Series y;
    for (int t = 1; t <= 100; ++t) y.push_back(t * random.Normal());
    return !Analyzed(y).variance_breaks.empty();
  });
}

TEST_CASE("Recessions that fall evenly in monthly data are no season") {
  CheckSeeds(
      [](Random& random) {
        Series y = random.Noise(600);
        for (std::size_t t = 0; t < y.size(); ++t) y[t] -= t % 132 < 12 ? 4 : 0;
        std::vector<std::int64_t> months(y.size());
        std::iota(months.begin(), months.end(), 0);
        return Analyze(y, months, {.unit = TimeUnit::kMonth}).season == 0;
      },
      10);
}

TEST_CASE("Hindsight says when it stops at its most breaks") {
  const std::size_t steps = GENERATE(10, 60);
  Random random(1);
  Series y = random.Noise(3000);
  for (std::size_t i = 1; i <= steps; ++i)
    y = WithStep(y, 45 * i + static_cast<std::size_t>(20 * random.Uniform()),
                 (i % 2 == 0 ? 1 : -1) * (10 + 10 * random.Uniform()));
  CHECK(Analyzed(y).notes.size() == (steps > 39 ? 1 : 0));
}

}  // namespace
}  // namespace breakwatch::testing
