// Each quick way of working something out, against the plain one.

#include <algorithm>
#include <deque>
#include <thread>

#include "detectors/classify/classifier.h"
#include "detectors/core/distributions.h"
#include "detectors/core/elementary.h"
#include "detectors/core/student_table.h"
#include "detectors/core/vector_target.h"
#include "detectors/model/model_plain.h"
#include "detectors/model/season_screen.h"
#include "detectors/monitor/monitor.h"
#include "detectors/regression/least_squares.h"
#include "detectors/regression/nested_sums.h"
#include "tests/catch.h"
#include "tests/support/synthetic.h"

namespace breakwatch::testing {
namespace {

template <typename State>
std::string Bytes(const State& state) {
  std::string bytes;
  ArchiveWriter archive(bytes);
  archive(state);
  return bytes;
}

// Runs `check` with each instruction set that the processor has.
template <typename Check>
void OnEveryTarget(Check check) {
  struct Restorer {
    VectorTarget usual = ActiveVectorTarget();
    ~Restorer() { ForceVectorTarget(usual); }
  } const restorer;
  for (const VectorTarget target : AvailableVectorTargets()) {
    INFO(Name(target));
    ForceVectorTarget(target);
    check();
  }
}

// Every event's figures, and the whole state at each event and at the end.
std::string Transcript(const Series& values, const MonitorOptions& options) {
  std::string bytes;
  ArchiveWriter archive(bytes);
  Monitor monitor(options);
  Random random(1);
  for (std::int64_t t = 0; t < std::ssize(values); ++t) {
    if (std::isnan(values[t])) continue;
    std::vector<MonitorEvent> events;
    monitor.Prefetch();
    monitor.PrefetchDeep();
    monitor.Observe(t, values[t], random.Noise(options.regressors), events);
    for (const MonitorEvent& event : events) {
      if (const auto* found = std::get_if<BreakEvent>(&event)) {
        archive(found->date, found->earliest, found->latest, found->shift.before,
                found->shift.after);
      }
      if (const auto* request = std::get_if<ClassificationRequest>(&event)) archive(*request);
      monitor.Save(archive);
    }
  }
  monitor.Save(archive);
  return bytes;
}

TEST_CASE("Every instruction set gives the same events and state, to the last bit") {
  const MonitorOptions options{.false_alarm_every = 500, .regressors = GENERATE(0, 2)};
  Random random(1);
  for (const StableKind& kind : StableKinds()) {
    Series values = WithStep(WithStep(kind.draw(random, 1400), 300, 3), 900, -20);
    values = Scaled(values, 3, 1200);
    values[700] += 50;
    INFO(kind.name);
    const std::string expected = Transcript(values, options);
    OnEveryTarget([&] { CHECK((Transcript(values, options) == expected)); });
  }
}

TEST_CASE("Monitors on different threads do not affect each other") {
  Random random(1);
  const Series values = WithStep(WithSeason(random.Noise(3000), 12, 2), 900, 9);
  std::array<std::string, 3> transcripts;
  {
    std::vector<std::jthread> threads;
    threads.reserve(transcripts.size());
    for (std::string& transcript : transcripts) {
      threads.emplace_back([&values, &transcript] { transcript = Transcript(values, {}); });
    }
  }
  for (const std::string& transcript : transcripts) CHECK((transcript == Transcript(values, {})));
}

TEST_CASE("The short cut through a model leaves it as the long way does") {
  const ChoiceOptions options{.form = GENERATE(Form::kLevel, Form::kTrend, Form::kDifference),
                              .lags = GENERATE(0, 1, 2, 3),
                              .season = GENERATE(0, 7)};
  Random random(2);
  for (const StableKind& kind : StableKinds()) {
    Series values = kind.draw(random, 560);
    std::erase_if(values, [](double value) { return std::isnan(value); });
    const std::size_t fitted = values.size() - 60;
    const Sample sample = SampleOf(Values(values).first(fitted));
    Model quick(sample, ChooseModel(sample, options), {});
    Model plain = quick;
    Random quick_draws(3);
    Random plain_draws(3);
    int short_cuts = 0;
    double time = sample.times.back();
    for (const double value : Values(values).subspan(fitted)) {
      const Point point{value, time += random.Uniform() < 0.1 ? 2 : 1};
      Model::Forecast forecast;
      plain.Predict(point, forecast);
      const std::optional<double> expected = plain.Absorb(point, forecast, plain_draws).score;
      if (const std::optional<double> score = quick.AbsorbPlain(value, time, quick_draws)) {
        REQUIRE(score == expected);
        ++short_cuts;
      } else {
        quick.Absorb(point, forecast, quick_draws);
      }
    }
    INFO(kind.name);
    CHECK(short_cuts > 20);
    CHECK((Bytes(quick) == Bytes(plain)));
  }
}

TEST_CASE("A regression fitted by columns equals one fitted row by row") {
  const std::size_t rows = GENERATE(2, 19, 300);
  Random random(4);
  const Columns x{Series(rows, 1), random.Walk(rows), Series(rows, 3), random.Noise(rows)};
  const Series y = random.Walk(rows);
  Series weights(rows);
  for (double& weight : weights) weight = random.Uniform();
  Design design(rows, x.size());
  for (std::size_t j = 0; j <= x.size(); ++j) {
    std::copy_n((j < x.size() ? x[j] : y).begin(), rows, design.Column(j).begin());
  }
  const RecursiveLeastSquares whole(design, weights);
  const Scratch leverages = whole.Leverages(design);

  RecursiveLeastSquares stepwise(x.size());
  const auto row = [&](std::size_t t) { return Series{x[0][t], x[1][t], x[2][t], x[3][t]}; };
  for (std::size_t t = 0; t < rows; ++t) stepwise.Update(row(t), y[t], weights[t]);
  CHECK_THAT(whole.residual_sum_of_squares(), Near(stepwise.residual_sum_of_squares(), 1e-9));
  for (std::size_t j = 0; j < x.size(); ++j) {
    CHECK_THAT(whole.Coefficients()[j], Near(stepwise.Coefficients()[j], 1e-10));
  }
  for (std::size_t t = 0; t < rows; ++t) {
    const auto [error, leverage] = stepwise.Predict(row(t), y[t]);
    CHECK_THAT(design.Target()[t], Near(error, 1e-10));
    CHECK_THAT(leverages[t], Near(leverage, 1e-10));
  }
}

TEST_CASE("Sums for nested lags equal those from the lagged columns") {
  constexpr std::size_t kMost = 8;
  Random random(5);
  const Series x = Autoregression(random.Noise(200), {0.5, 0.3});
  const std::vector<WeightedRun> runs{{1, 3, 2}, {4, 90, 1}, {91, 92, 9}, {95, 200, 0.25}};
  Columns lagged(kMost + 1, Series(x.size()));
  for (std::size_t lag = 0; lag <= kMost; ++lag) {
    for (const WeightedRun& run : runs) {
      for (std::size_t t = std::max(run.start, lag); t < run.end; ++t) {
        lagged[lag][t] = std::sqrt(run.weight) * x[t - lag];
      }
    }
  }
  const Series expected = NestedResidualSums({lagged.begin() + 1, lagged.end()}, lagged.front());
  const Series sums = NestedLagSums(x, runs, kMost);
  for (std::size_t order = 0; order <= kMost; ++order) {
    CHECK_THAT(sums[order], Near(expected[order], 1e-9));
  }
}

TEST_CASE("The season screen bounds each period's share closely from above") {
  const std::size_t steps = GENERATE(10, 37, 512, 2000);
  Random random(6);
  const Series grid =
      WithSeason(GENERATE(true, false) ? random.Noise(steps) : random.Walk(steps), 4, 2);
  const double total = SumOfSquares(grid);
  OnEveryTarget([&] {
    Series bounds(steps * 2 / 5 - 1);
    BoundSeasonalShares(grid, total, bounds);
    for (std::size_t period = 2; period < bounds.size() + 2; ++period) {
      Series sums(period);
      Series counts(period);
      for (std::size_t t = 0; t < steps; ++t) {
        sums[t % period] += grid[t];
        ++counts[t % period];
      }
      double share = 0;
      for (std::size_t j = 0; j < period; ++j) share += Square(sums[j]) / counts[j] / total;
      REQUIRE(bounds[period - 2] > share);
      REQUIRE(bounds[period - 2] < share + 1e-3);
    }
  });
}

TEST_CASE("Log, Exp and the Student table agree with the library's functions") {
  Random random(7);
  for (int trial = 0; trial < 2000; ++trial) {
    const double x = (trial % 2 == 0 ? 700 : 1) * (2 * random.Uniform() - 1);
    const double power = std::exp(x);
    REQUIRE_THAT(Exp(x) / power, Near(1, 1e-12));
    REQUIRE_THAT(Log(power) / std::log(power), Near(1, 1e-15));
  }
  for (const double degrees : {2.0, 7.0, 200.0}) {
    const StudentTable student(degrees);
    for (const double tail : {1e-3, 1e-5, 1e-10}) {
      const auto [value, slope] = student.Tail(std::log(StudentUpperQuantile(tail, degrees)));
      CHECK_THAT((value - std::log(tail)) / slope, Near(0, 3e-4));
    }
  }
}

TEST_CASE("Quantiles by selection equal those of the sorted values") {
  Random random(8);
  for (std::size_t size = 1; size < 300; size += 7) {
    for (const double grain : {1e-9, 1.0, 100.0}) {
      Series values = random.Noise(size);
      for (double& value : values) value = std::round(value / grain);
      Series sorted = values;
      std::sort(sorted.begin(), sorted.end());
      for (const double probability : {0.0, 0.2, 0.5, 0.75, 1.0}) {
        REQUIRE(Quantile(values, probability) == SortedQuantile(sorted, probability));
      }
    }
  }
}

TEST_CASE("Ranks inserted together equal ranks inserted one by one") {
  const Series values = Random(9).Noise(130000);  // Past the point at which the counts are halved.
  RankScore together;
  together.Insert(values);
  RankScore singly;
  for (const double value : values) singly.Insert(value);
  CHECK(Bytes(together) == Bytes(singly));
}

TEST_CASE("A history holds its latest entries, however it has laid them out") {
  const std::size_t capacity = GENERATE(5, 64, 100, 1100);
  const std::size_t width = GENERATE(0, 1, kMaxRegressors);
  const std::int64_t first_uneven = GENERATE(2, 70, 1500);
  History history(capacity, width);
  std::deque<History::Entry> expected;
  Random random(10);
  std::int64_t stamp = -40;
  for (std::int64_t index = 0; index < 1600; ++index) {
    stamp += index >= first_uneven && index % 10 == first_uneven % 10 ? 0 : 3;
    expected.push_back({stamp, random.Normal()});
    history.Append(expected.back(), Series(width, -expected.back().value));
    if (expected.size() > capacity) expected.pop_front();
    if (index % 37 != 0) continue;

    const std::string bytes = Bytes(history);
    ArchiveReader archive(bytes);
    History loaded(1, 0);
    archive(loaded);
    REQUIRE(history.size() == std::ssize(expected));
    Series values(expected.size());
    history.CopyValues(history.first(), values);
    bool same = true;
    for (std::int64_t i = 0; i < history.size(); ++i) {
      for (const History* kept : {&history, &loaded}) {
        const History::Entry entry = (*kept)[history.first() + i];
        same = same && entry.stamp == expected[i].stamp && entry.value == expected[i].value &&
               values[i] == entry.value &&
               (width == 0 || kept->Regressors(history.first() + i).back() == -entry.value);
      }
    }
    REQUIRE(same);
  }
}

}  // namespace
}  // namespace breakwatch::testing
