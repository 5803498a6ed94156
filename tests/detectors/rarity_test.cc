#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "detectors/rarity/channels.h"
#include "detectors/rarity/credible.h"
#include "detectors/rarity/dispersion.h"
#include "detectors/rarity/overrun.h"
#include "tests/catch.h"
#include "tests/support/incident_log.h"

namespace breakwatch::testing {
namespace {

// Peaks keeps logarithms in single precision, and a return period is a high power of them.
auto Roughly(double expected) { return Near(expected, 1e-3 * std::abs(expected)); }

Series Sorted(Series values) {
  std::ranges::sort(values);
  return values;
}

double PlainMedian(const Series& values) {
  const Series sorted = Sorted(values);
  return (sorted[(sorted.size() - 1) / 2] + sorted[sorted.size() / 2]) / 2;
}

Series Part(const Series& values, std::ptrdiff_t from, std::ptrdiff_t to) {
  return {values.begin() + from, values.begin() + to};
}

// ---- Peaks

// Lognormal, with the largest two first, so that none is a freak when it comes.
Series OrdinaryPeaks(std::size_t count, double sigma = 0.3) {
  Series peaks = Random(count).Noise(count);
  for (double& peak : peaks) peak = std::exp(sigma * peak);
  std::ranges::partial_sort(peaks, peaks.begin() + 2, std::greater());
  return peaks;
}

// Each is a block's peak, and is learnt at once.
void Teach(Peaks& peaks, const Series& values, double block = 1, double familiar = 0) {
  for (const double value : values) {
    peaks.Observe(value);
    peaks.EndBlock(block, familiar);
  }
  peaks.EndBlock(block, familiar);
}

Peaks Taught(const Series& values, double power = tuning::kValuePower) {
  Peaks peaks(power);
  Teach(peaks, values);
  return peaks;
}

double ByTheRecord(double multiple, double observations) {
  return observations * std::expm1(tuning::kRecordRate * (std::sqrt(multiple) - 1));
}

// The return period of x after these peaks of one observation each, before any has faded.
double ReturnPeriod(Series peaks, double power, double x) {
  std::ranges::sort(peaks, std::greater());
  const auto observations = static_cast<double>(peaks.size());
  const int tail = std::min(static_cast<int>(peaks.size()) / 2, Peaks::kKept - 1);
  const int top = std::min(tail, static_cast<int>(tuning::kPriorPeaks));
  const auto excess = [&](double value, int over) {
    return (std::pow(value / peaks[over], power) - 1) / power;
  };
  const auto total = [&](int count, double prior_mean) {
    double sum = tuning::kPriorPeaks * prior_mean;
    for (int i = 0; i < count; ++i) sum += excess(peaks[i], count);
    return sum;
  };
  const auto lomax = [&](int count, double sum) {
    return observations / count * std::pow(1 + excess(x, count) / sum, count + tuning::kPriorPeaks);
  };
  if (x <= peaks[tail]) return 0;
  const double sum = total(tail, tuning::kPriorExcess);
  if (x <= peaks[top]) return lomax(tail, sum);
  const double top_mean = std::min(tuning::kPriorExcess, sum / (tail + tuning::kPriorPeaks));
  const double fitted = std::min(lomax(tail, sum), lomax(top, total(top, top_mean)));
  return std::max(fitted, ByTheRecord(x / peaks[0], observations));
}

TEST_CASE("Nothing is rare before there are two peaks") {
  CHECK(Taught({}).Rarity(1e9) == 0);
  CHECK(Taught({}).Largest(0) == 0);
  CHECK(Taught({1}).Rarity(1e9) == 0);
  CHECK(Taught({1, 2}).Rarity(1e9) > 0);
}

TEST_CASE("The largest peaks are kept in order") {
  const Series values = OrdinaryPeaks(GENERATE(5, 32, 200));
  const Peaks peaks = Taught(values);
  const Series sorted = Sorted(values);
  const int kept = std::min(static_cast<int>(values.size()), Peaks::kKept);
  for (int rank = 0; rank < 40; ++rank)
    CHECK_THAT(peaks.Largest(rank), Near(sorted.rbegin()[std::min(rank, kept - 1)], 1e-6));
}

TEST_CASE("A return period is that of the closed formula") {
  const double power = GENERATE(tuning::kValuePower, tuning::kMedianPower);
  const std::size_t count = GENERATE(6, 20, 64, 250);
  const Series values = OrdinaryPeaks(count, GENERATE(0.1, 0.8));
  const Peaks peaks = Taught(values, power);
  for (int i = -10; i < 70; ++i) {
    const double x = std::pow(1.05, i);
    CAPTURE(power, count, x);
    CHECK_THAT(peaks.Rarity(x), Roughly(ReturnPeriod(values, power, x)));
  }
}

TEST_CASE("Return periods are calibrated on a tail of the family that is fitted") {
  constexpr int kBlock = 8;
  constexpr int kSeries = 40;
  constexpr int kLength = 20000;
  const double power = GENERATE(tuning::kValuePower, tuning::kMedianPower);
  const double period = GENERATE(300.0, 3000.0);
  Random random(1);
  double exceeded = 0;
  for (int series = 0; series < kSeries; ++series) {
    Peaks peaks(power);
    for (int t = 1; t <= kLength; ++t) {
      const double x = std::pow(1 - std::log(random.Uniform()), 1 / power);
      exceeded += peaks.Rarity(x) >= period ? 1 : 0;
      peaks.Observe(x);
      if (t % kBlock == 0) peaks.EndBlock(kBlock);
    }
  }
  const double multiple = exceeded * period / (kSeries * kLength);
  CAPTURE(power, period);
  CHECK(multiple >= 0.5);
  CHECK(multiple <= 2);
}

TEST_CASE("However heavy the tail, three times the record is a hundred times as rare as it") {
  const Series values = OrdinaryPeaks(200, 2);
  const Peaks peaks = Taught(values);
  CHECK(peaks.Rarity(3 * values[0]) >= 100 * 200);
  CHECK_THAT(peaks.Rarity(30 * values[0]), Roughly(ByTheRecord(30, 200)));
  CHECK(std::isfinite(peaks.Rarity(1e300)));
}

TEST_CASE("Only a block's largest value is learnt, and only when the next block ends") {
  const Series values = OrdinaryPeaks(100);
  Peaks peaks = Taught(values);
  const double high = 1.4 * values[0];
  const double rarity = peaks.Rarity(high);
  for (const double share : {0.9, 1.0, 0.95}) peaks.Observe(share * high);
  peaks.EndBlock(3);
  CHECK(peaks.Rarity(high) == rarity);

  SECTION("by itself") { peaks.EndBlock(3); }
  SECTION("or when it is flushed") { peaks.Flush(); }
  CHECK_THAT(peaks.Largest(0), Roughly(high));
  CHECK_THAT(peaks.Largest(1), Roughly(values[0]));
  CHECK(peaks.Rarity(high) < rarity);
}

TEST_CASE("A freak is learnt as a small part of itself, or as the record") {
  const Series values = OrdinaryPeaks(100);
  const double multiple = GENERATE(2.0, 6.0, 100.0, 1e6);
  const double freak = multiple * values[0];
  Peaks peaks = Taught(values);
  CAPTURE(multiple);

  SECTION("so the next one is still rare") {
    Teach(peaks, {freak});
    CHECK_THAT(peaks.Largest(0), Roughly(std::max(values[0], freak / tuning::kLeastLearnt)));
    CHECK(peaks.Rarity(freak) >= 0.999 * ByTheRecord(std::min(multiple, 8.0), 101));
  }
  SECTION("unless its size is familiar") {
    Teach(peaks, {freak}, 1, freak);
    CHECK_THAT(peaks.Largest(0), Roughly(freak));
  }
  SECTION("and one that is excused sets no record") {
    peaks.Observe(freak);
    peaks.Excuse();
    CHECK_THAT(peaks.Largest(0), Roughly(values[0]));
  }
}

TEST_CASE("Freaks that come often are learnt, and those that come seldom are not") {
  constexpr double kBlock = 8;
  constexpr double kFreak = 10;
  // After ten, each so many blocks after the last.
  const auto after_ten = [&](std::size_t blocks) {
    Random random(1);
    Peaks peaks(tuning::kValuePower);
    const auto calm = [&](std::size_t count) {
      Series values(count);
      for (double& value : values) value = 1 + random.Uniform();
      Teach(peaks, values, kBlock);
    };
    calm(200);
    for (int i = 0; i < 10; ++i) {
      Teach(peaks, {kFreak}, kBlock);
      calm(blocks);
    }
    return peaks;
  };
  const Peaks often = after_ten(7);
  CHECK_THAT(often.Largest(0), Near(kFreak, 0.1));
  CHECK(often.Rarity(kFreak) < kBlock * (200 + 10 * 8));  // No rarer than once in its past.
  const Peaks seldom = after_ten(400);
  CHECK(seldom.Largest(0) < kFreak / 3);
  CHECK(seldom.Rarity(kFreak) > 1e6);
}

TEST_CASE("Peaks fade exponentially") {
  const Series values = OrdinaryPeaks(128);
  Peaks peaks = Taught(values);
  Teach(peaks, Series(1, 0.01), 128);
  Teach(peaks, Series(100, 0.01), 256);
  CHECK_THAT(peaks.Largest(0), Roughly(values[0] * std::exp(-101 * 256 / tuning::kFade)));
}

TEST_CASE("Return periods do not depend on the unit") {
  const double factor = GENERATE(1e-9, 0.3, 1e12);
  Series values = OrdinaryPeaks(1000);
  values[500] = 100;
  const Peaks plain = Taught(values);
  const Peaks in_other_units = Taught(Scaled(values, factor));
  Peaks converted = plain;
  converted.Scale(factor);
  for (const double x : {0.5, 2.0, 3.0, 10.0, 100.0}) {
    CAPTURE(factor, x);
    CHECK_THAT(in_other_units.Rarity(factor * x), Roughly(plain.Rarity(x)));
    CHECK_THAT(converted.Rarity(factor * x), Roughly(plain.Rarity(x)));
  }
}

TEST_CASE("Raising peaks lifts only those that are lower") {
  Peaks peaks = Taught({4, 3, 2, 1});
  peaks.Raise(2.5);
  CHECK_THAT(peaks.Largest(1), Roughly(3));
  CHECK_THAT(peaks.Largest(3), Roughly(2.5));
  CHECK(peaks.Rarity(2.4) == 0);
}

// ---- Channel

TEST_CASE("A channel's usual move is the mean size, in which a wild one counts for little") {
  Channel channel;
  double sum = 0;
  for (int count = 1; count <= 50; ++count) {
    const double size = (count % 2 == 0 ? 1 : -1) * (1 + count % 3);
    channel.Learn({size, 0, 0.01}, 1, 8);
    sum += std::abs(size);
    CHECK_THAT(channel.usual(), Near(sum / count, 1e-12));
    CHECK(channel.young() == (count < 8));
  }
  channel.Learn({1e9, 0, 0.01}, 1, 8);
  CHECK_THAT(channel.usual(), Near((sum + tuning::kLargestUsual * sum / 50) / 51, 1e-12));
}

TEST_CASE("A channel forgets what was usual at a fixed rate") {
  const int step = GENERATE(1, 4, 16);
  const double memory = std::max(tuning::kUsualMemory / step, 100.0);
  Channel channel;
  for (int i = 0; i < 1000; ++i) channel.Learn({1, 0, 0.01}, step, 32);
  for (int i = 0; i < 200; ++i) channel.Learn({2, 0, 0.01}, step, 32);
  CHECK_THAT(channel.usual(), Near(2 - std::pow(1 - 1 / memory, 200), 1e-12));
}

TEST_CASE("A channel judges rises by past rises and falls by past falls") {
  // The usual move stays below the least, so the statistic is the least plus what is held.
  constexpr double kLeast = 2;
  const Series falls = OrdinaryPeaks(60);
  const Series rises = Scaled(OrdinaryPeaks(60, 0.5), 20);
  Channel channel;
  const auto show = [&](double side, double held) {
    channel.Observe({side, held, kLeast});
    channel.Learn({side, held, kLeast}, 1, 2);
  };
  for (std::size_t i = 0; i < falls.size(); ++i) {
    show(-1, falls[i]);
    show(1, rises[i]);
  }
  show(-1, 0);
  show(1, 0);

  for (const double side : {-1, 1}) {
    const Series peaks = WithStep(side > 0 ? rises : falls, 0, kLeast);
    for (const double held : {-1.0, 1.5, 4.0, 30.0, 90.0}) {
      const double statistic = kLeast + std::max(held, 0.0);
      CAPTURE(side, held);
      CHECK_THAT(channel.Rarity({side, held, kLeast}),
                 Roughly(2 * ReturnPeriod(peaks, tuning::kMedianPower, statistic)));
      CHECK_THAT(channel.Multiple({side, held, kLeast}, 1), Roughly(statistic / peaks[1]));
    }
    CHECK_THAT(channel.Familiar()[side > 0 ? 1 : 0],
               Roughly(Sorted(peaks).rbegin()[static_cast<int>(tuning::kOften)]));
  }
}

// ---- Window

constexpr int kBlocks = Window::kMostFresh + Window::kOld;

// One that has learnt that there is no drift, and holds no blocks.
Window Driftless(const Window::Layout& layout) {
  Window window;
  for (int i = 0; i < 2 * kBlocks; ++i) {
    window.Push({0});
    window.Compare(layout, 0.01, true);
  }
  window.Clear();
  return window;
}

TEST_CASE("A window compares the medians that sorting gives") {
  const Window::Layout layout{4, GENERATE(1, 2, 4)};
  const int old = GENERATE(3, 4, Window::kOld);
  const double spread = GENERATE(1.0, 4.0);
  Random random(1);
  for (int trial = 0; trial < 200; ++trial) {
    Window window = Driftless(layout);
    const int unused = old == Window::kOld ? trial % 7 : 0;
    Series levels = random.Noise(unused + old + layout.fresh);
    for (double& level : levels) {
      if (trial % 2 == 0) level = std::round(level);  // For ties.
      window.Push({level, spread});
    }
    const Series past = Sorted(Part(levels, unused, unused + old));
    const Series latest = Sorted(Part(levels, unused + old, std::ssize(levels)));
    const double after = PlainMedian(latest);
    const double size = after - PlainMedian(past);

    CAPTURE(layout.fresh, old, spread, trial);
    const auto found = window.Compare(layout, 0.01, false);
    REQUIRE(found);
    REQUIRE(found->before == PlainMedian(past));
    REQUIRE(found->after == after);
    REQUIRE(found->move.size == size / spread);
    if (old < Window::kOld) continue;
    const double nearest = size > 0 ? latest.front() : latest.back();
    const double stay = tuning::kStay * nearest + (1 - tuning::kStay) * after;
    const double held = size > 0 ? stay - past[old - 2] : past[1] - stay;
    REQUIRE_THAT(found->move.held, Near(held / spread, 1e-12));
  }
}

TEST_CASE("A window says nothing until it has three old blocks and knows the drift") {
  const Window::Layout layout{4, GENERATE(1, 2, 4)};
  Window knowing = Driftless(layout);
  Window fresh;
  for (int blocks = 1; blocks <= kBlocks; ++blocks) {
    knowing.Push({1});
    fresh.Push({1});
    CHECK(knowing.Compare(layout, 0.01, false).has_value() == (blocks >= layout.fresh + 3));
    CHECK(fresh.Compare(layout, 0.01, true).has_value() == (blocks >= layout.fresh + 3 + 4));
  }
}

TEST_CASE("A window learns a line's slope, and measures a step from the line") {
  const Window::Layout layout{4, GENERATE(1, 2, 4)};
  const double slope = GENERATE(-3.0, 0.5);
  Window window;
  int t = 0;
  for (; t < 40; ++t) {
    window.Push({slope * t});
    if (t >= kBlocks) window.Compare(layout, 0.01, true);
  }
  CHECK_THAT(window.drift(), Near(slope, 1e-12));

  for (int i = 0; i < layout.fresh; ++i) window.Push({slope * t++ + 7});
  const auto found = window.Compare(layout, 0.01, false);
  REQUIRE(found);
  CHECK_THAT(found->before, Near(slope * (t - 1), 1e-9));
  CHECK_THAT(found->move.size, Near(7, 1e-9));
  CHECK_THAT(found->move.held, Near(7, 1e-9));

  window.ForgetDrift();
  CHECK(window.drift() == 0);
  CHECK(!window.Compare(layout, 0.01, false));
}

TEST_CASE("A window takes neither noise nor one step for a drift") {
  const Window::Layout layout{4, 4};
  Window window;
  for (const double level : WithStep(Random(1).Noise(200), 150, GENERATE(0, 1000))) {
    window.Push({level});
    window.Compare(layout, 0.01, true);
  }
  CHECK_THAT(window.drift(), Near(0, 0.01));
}

// ---- Recent

Recent Holding(const Series& values) {
  Recent recent;
  for (const double value : values) recent.Append({value});
  return recent;
}

TEST_CASE("A weighted median is the plain one of values repeated by their weights") {
  Random random(1);
  for (std::size_t trial = 0; trial < 300; ++trial) {
    std::vector<Measure> measures;
    Series repeated;
    for (const double level : random.Noise(1 + trial % 9)) {
      const std::size_t precision = 1U << (random() % 3);
      measures.push_back({level, 1 / static_cast<double>(precision)});
      repeated.insert(repeated.end(), precision * precision, level);
    }
    const double weight =
        static_cast<double>(repeated.size()) / static_cast<double>(measures.size());
    const Measure middle = Middle(measures);
    REQUIRE(middle.level == PlainMedian(repeated));
    REQUIRE_THAT(middle.spread, Near(1 / std::sqrt(weight), 1e-12));
  }
}

TEST_CASE("The latest values are kept by the series' own index") {
  Recent recent(1000);
  const auto spread = [](std::int64_t t) { return t == 1500 ? 2.0 : 1.0; };
  for (std::int64_t t = 1000; t < 1600; ++t) {
    recent.Append({static_cast<double>(t), spread(t)});
    REQUIRE(recent.end() == t + 1);
    REQUIRE(recent.first() == std::max<std::int64_t>(1000, t + 1 - Recent::kLength));
  }
  for (std::int64_t t = recent.first(); t < recent.end(); ++t) {
    REQUIRE(recent[t].level == static_cast<double>(t));
    REQUIRE(recent[t].spread == spread(t));
  }
  recent.ForgetBefore(1590);
  CHECK(recent.Level(0, 1593).level == 1591);
  CHECK(recent.Level(0, 10).level == 1590);
  CHECK(recent.Level(2000, 2010).level == 1599);
  recent.ForgetBefore(5000);
  CHECK(recent.first() == 1599);
}

TEST_CASE("A stretch's level is its median and its roughness its mean step, drift apart") {
  const double drift = GENERATE(0.0, -0.7);
  const Series noise = Random(1).Noise(600);
  const Recent recent = Holding(WithTrend(noise, drift));
  for (const auto& [from, to] : {std::pair(345, 600), {500, 531}, {510, 514}, {599, 600}}) {
    double steps = 0;
    for (int t = from; t < to; ++t) steps += std::abs(noise[t] - noise[t - 1]);
    CHECK_THAT(recent.Level(from, to, drift, 599).level,
               Near(PlainMedian(Part(noise, from, to)) + 600 * drift, 1e-9));
    CHECK_THAT(recent.Roughness(from, to, drift), Near(steps / (to - from), 1e-9));
  }
}

TEST_CASE("A clear step is dated exactly, whatever the drift or an earlier spike") {
  const double drift = GENERATE(0.0, 2.0);
  const double size = GENERATE(-20.0, 20.0);
  Series values = WithTrend(WithStep(Random(1).Noise(400), 370, size), drift);
  values[355] += 1000 * size;
  const DateRange dates = Holding(values).DateStep(300, 400 * drift, 400 * drift + size, drift);
  CHECK(dates.date == 370);
  CHECK(dates.earliest == 370);
  CHECK(dates.latest == 370);
}

TEST_CASE("Values halfway between two levels leave the date in doubt") {
  // Each of the halves at 50 to 54 votes for neither, and the bounds at 50 and 55 are alike.
  const Series values = WithStep(WithStep(Series(80), 50, 1), 55, 1);
  const DateRange dates = Holding(values).DateStep(10, 0, 2, 0);
  CHECK((dates.date == 50 || dates.date == 55));
  CHECK(dates.earliest == 49);
  CHECK(dates.latest == 56);
}

TEST_CASE("A change of roughness is dated where the steps change their size") {
  const auto [before, after] = GENERATE(std::pair(1.0, 10.0), std::pair(10.0, 1.0));
  Series steps(200);
  for (std::size_t t = 0; t < steps.size(); ++t)
    steps[t] = (t % 2 == 0 ? 1 : -1) * (t < 150 ? before : after);
  const DateRange dates = Holding(Cumulated(steps)).DateSpread(100, before, after);
  CHECK(dates.date == 150);
  // A small step is weak evidence, since a rough series makes those too.
  CHECK(dates.earliest == (before < after ? 149 : 150));
  CHECK(dates.latest == (before < after ? 150 : 151));
}

// ---- Dispersion

constexpr int kChartBlock = 32;

void ShowBlock(Dispersion& dispersion, double peak) {
  for (int i = 0; i < kChartBlock; ++i) dispersion.Observe(i == 11 ? peak : peak / 2);
}

TEST_CASE("The dispersion is a power mean of the blocks' peaks, all but the latest") {
  Random random(1);
  Dispersion dispersion;
  dispersion.Doubt();
  Series cubes(3, tuning::kPriorCubes);
  for (int block = 0; block < 100; ++block) {
    const double peak = block == 60 ? 1e9 : 12 * random.Uniform();
    ShowBlock(dispersion, peak);
    const double mean = std::accumulate(cubes.begin(), cubes.end(), 0.0) / (3 + block);
    REQUIRE_THAT(dispersion.factor(), Near(std::pow(mean, 2.0 / 3), 1e-9));
    cubes.push_back(std::pow(std::min(peak / tuning::kCalmPeak, 10.0), 3));
  }
}

TEST_CASE("Evidence that is only noted counts towards its block's peak") {
  Dispersion shown;
  Dispersion noted;
  ShowBlock(shown, 20);
  for (int i = 0; i < 100; ++i) noted.Note(20);
  ShowBlock(noted, 1);
  for (Dispersion* dispersion : {&shown, &noted}) ShowBlock(*dispersion, 1);
  CHECK(noted.factor() == shown.factor());
  CHECK(noted.factor() > Dispersion().factor());
}

TEST_CASE("A series that has calmed is believed again") {
  Dispersion dispersion;
  dispersion.Doubt();
  for (int block = 0; block < 3000; ++block) ShowBlock(dispersion, 2 * tuning::kCalmPeak);
  CHECK_THAT(dispersion.factor(), Near(4, 1e-6));
  for (int block = 0; block <= 500; ++block) ShowBlock(dispersion, tuning::kCalmPeak);
  const double left = std::pow(1 - kChartBlock / tuning::kChartMemory, 500);
  CHECK_THAT(dispersion.factor(), Near(std::pow(1 + 7 * left, 2.0 / 3), 1e-6));
}

// ---- All together

TEST_CASE("The channels judge a series and its mirror image alike") {
  const std::string kind = GENERATE("white noise", "random walk with drift", "lognormal");
  Random random(1);
  const Series values = WithStep(KindNamed(kind).draw(random, 2000), 1500, 30);
  Channels plain;
  Channels mirrored;
  double rarest = 0;
  for (std::size_t t = 1; t < values.size(); ++t) {
    const double error = values[t] - values[t - 1];
    const Surprise a = plain.Observe({values[t]}, {error}, Channels::Mode::kLearn);
    const Surprise b = mirrored.Observe({-values[t]}, {-error}, Channels::Mode::kLearn);
    CAPTURE(kind, t);
    REQUIRE_THAT(b.rarity, Roughly(a.rarity));
    REQUIRE(b.what == a.what);
    REQUIRE_THAT(b.after, Roughly(a.what == Change::kVariance ? a.after : -a.after));
    rarest = std::max(rarest, a.rarity);
  }
  CHECK(rarest > 1e4);
}

TEST_CASE("Incidents depend on neither the unit nor the origin") {
  const std::string kind = GENERATE("white noise", "AR(0.5)", "random walk", "t(3)", "lognormal");
  const auto [factor, origin] =
      GENERATE(std::pair(1.8, 32.0), std::pair(1e-6, 0.0), std::pair(1e6, -3e9));
  Random random(1);
  Series values = KindNamed(kind).draw(random, 3000);
  values[800] += 100;
  values = WithStep(WithStep(WithStep(values, 1200, -80), 1230, 80), 1800, 60);
  const MonitorOptions options{.false_alarm_every = 1000};
  const std::vector<Story> plain = Stories(NewsOf(values, options));
  const std::vector<Story> other =
      Stories(NewsOf(WithStep(Scaled(values, factor), 0, origin), options));

  CAPTURE(kind, factor, origin);
  REQUIRE(plain.size() >= 3);
  REQUIRE(other.size() == plain.size());
  for (std::size_t i = 0; i < plain.size(); ++i) {
    const Incident& a = plain[i].opening.incident;
    const Incident& b = other[i].opening.incident;
    CAPTURE(a.opened.index);
    CHECK(b.opened.index == a.opened.index);
    CHECK(b.since.index == a.since.index);
    CHECK(b.what == a.what);
    CHECK_THAT(b.rarity, Roughly(a.rarity));
    CHECK(b.up == a.up);
    CHECK_THAT(b.value - b.expected, Roughly(factor * (a.value - a.expected)));
    CHECK(other[i].breaks.size() == plain[i].breaks.size());
    REQUIRE(other[i].close.has_value() == plain[i].close.has_value());
    if (!plain[i].close) continue;
    CHECK(other[i].close->at.index == plain[i].close->at.index);
    CHECK(other[i].close->step == plain[i].close->step);
  }
}

// A monitor's random draws follow the series' ups and downs, so its false alarms are not mirrored.
TEST_CASE("Plain incidents do not depend on the sign") {
  Series values = Random(GENERATE(1, 2, 3)).Noise(1500);
  values[800] += 100;
  values = WithStep(WithStep(WithStep(values, 1000, -80), 1030, 80), 1200, 60);
  const MonitorOptions options{.min_change = 20};
  const std::vector<Story> plain = Stories(NewsOf(values, options));
  const std::vector<Story> mirrored = Stories(NewsOf(Scaled(values, -1), options));
  REQUIRE(plain.size() == 3);
  REQUIRE(mirrored.size() == 3);
  for (std::size_t i = 0; i < plain.size(); ++i) {
    CHECK(mirrored[i].opened() == plain[i].opened());
    CHECK(mirrored[i].opening.incident.up != plain[i].opening.incident.up);
    REQUIRE((plain[i].close && mirrored[i].close));
    CHECK(mirrored[i].close->at.index == plain[i].close->at.index);
    CHECK(mirrored[i].close->step == plain[i].close->step);
  }
}

TEST_CASE("Incidents raise the bar for a while, and never as far as a critical one") {
  constexpr int kBudget = 1000;
  Overrun overrun;
  CHECK(overrun.Factor() == 1);
  overrun.CountIncident();
  CHECK_THAT(overrun.Factor(), Roughly(tuning::kPerOverrun * tuning::kPerFlap));
  for (int i = 0; i < kBudget; ++i) overrun.Advance(kBudget);
  CHECK_THAT(overrun.Factor(), Roughly(std::pow(tuning::kPerOverrun, std::exp(-1))));
  for (int i = 0; i < kBudget; ++i) overrun.CountIncident();
  CHECK(overrun.Factor() == tuning::kMostOverrun);
  CHECK(overrun.Factor() < 100);
}

TEST_CASE("A short past vouches for a rarity by the move's length and its multiple of the range") {
  const auto credible = [](double swing, double size, int length, bool blips, Values season = {}) {
    Channels channels;
    for (int i = 0; i < 100; ++i) {
      channels.Observe({i < 100 - length ? (i % 2 == 0 ? swing : -swing) : size}, {},
                       Channels::Mode::kJudge);
    }
    return CredibleRarity({.before = 0, .after = size}, channels, season, blips) / (100 * 100);
  };
  CHECK_THAT(credible(1, 8, 1, true), Roughly(64));
  CHECK_THAT(credible(1, 8, 5, true), Roughly(5 * 64 * 256));
  CHECK_THAT(credible(1, 8, 1, true, Series{-3, 3}), Roughly(1));
  // In a series that stands still only a short rise is in doubt.
  CHECK_THAT(credible(0, 8, 1, true), Roughly(8));
  CHECK(credible(0, 8, 4, true) > 1e12);
  CHECK(credible(0, -8, 1, true) > 1e12);
  CHECK(credible(0, 8, 1, false) > 1e12);
}

}  // namespace
}  // namespace breakwatch::testing
