#include "tests/support/synthetic.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace breakwatch::testing {
namespace {

using Draw = std::function<Series(Random&, std::size_t)>;

template <typename Next>
Draw Independent(Next next) {
  return [=](Random& random, std::size_t length) {
    Series series(length);
    for (double& value : series) value = next(random);
    return series;
  };
}

template <typename Filter>
Draw Then(const Draw& draw, Filter filter) {
  return [=](Random& random, std::size_t length) { return filter(draw(random, length)); };
}

Draw Ar(const Draw& shocks, const std::vector<double>& coefficients) {
  return Then(shocks, [=](Series s) { return Autoregression(std::move(s), coefficients); });
}

Draw Ma(double coefficient) {
  return Then(WhiteNoise, [=](Series s) {
    for (std::size_t t = s.size(); t-- > 1;) s[t] += coefficient * s[t - 1];
    return s;
  });
}

Draw Trending(const Draw& noise, double slope) {
  return Then(noise, [=](Series s) { return WithTrend(std::move(s), slope); });
}

Draw Rounded(const Draw& draw) {
  return Then(draw, [](Series s) {
    for (double& value : s) value = std::round(value);
    return s;
  });
}

Draw Poisson(double mean) {
  return Independent([=](Random& random) { return PoissonCount(random, mean); });
}

Draw Bernoulli(double share) {
  return Independent([=](Random& random) { return random.Uniform() < share ? 1.0 : 0.0; });
}

Draw Gappy(const Draw& draw) {
  return [=](Random& random, std::size_t length) {
    Series series = draw(random, length);
    for (double& value : series) value = random.Uniform() < 0.15 ? NAN : value;
    return series;
  };
}

double Student3(Random& random) {
  double squares = 0;
  for (int i = 0; i < 3; ++i) squares += std::pow(random.Normal(), 2);
  return random.Normal() / std::sqrt(squares / 3);
}

double Spiky(Random& random) {
  const double noise = random.Normal();
  if (random.Uniform() > 0.01) return noise;
  return noise + (random.Uniform() < 0.5 ? -10 : 10);
}

Series Garch(Random& random, std::size_t length) {
  Series series(length);
  double variance = 1;
  for (double& value : series) {
    value = std::sqrt(variance) * random.Normal();
    variance = 0.05 + 0.1 * value * value + 0.85 * variance;
  }
  return series;
}

}  // namespace

Series WhiteNoise(Random& random, std::size_t length) { return random.Noise(length); }

double PoissonCount(Random& random, double mean) {
  if (mean > 100) return std::round(mean + std::sqrt(mean) * random.Normal());
  double count = 0;
  for (double product = random.Uniform(); product > std::exp(-mean); ++count)
    product *= random.Uniform();
  return count;
}

Series Autoregression(Series shocks, const std::vector<double>& coefficients) {
  for (std::size_t t = 0; t < shocks.size(); ++t) {
    for (std::size_t lag = 1; lag <= std::min(t, coefficients.size()); ++lag) {
      shocks[t] += coefficients[lag - 1] * shocks[t - lag];
    }
  }
  return shocks;
}

Series Cumulated(Series steps) {
  std::partial_sum(steps.begin(), steps.end(), steps.begin());
  return steps;
}

Series WithTrend(Series series, double slope, std::size_t from) {
  for (std::size_t t = from; t < series.size(); ++t) {
    series[t] += slope * static_cast<double>(t - from + 1);
  }
  return series;
}

Series WithStep(Series series, std::size_t from, double size) {
  for (std::size_t t = from; t < series.size(); ++t) series[t] += size;
  return series;
}

Series Scaled(Series series, double factor, std::size_t from) {
  for (std::size_t t = from; t < series.size(); ++t) series[t] *= factor;
  return series;
}

Series WithCurve(Series series, double (*curve)(double time)) {
  for (std::size_t t = 0; t < series.size(); ++t) series[t] += curve(static_cast<double>(t));
  return series;
}

Series WithSeason(Series series, int period, double amplitude) {
  for (std::size_t t = 0; t < series.size(); ++t) {
    const double angle = 2 * std::numbers::pi * static_cast<double>(t % period) / period;
    series[t] += amplitude * (std::sin(angle) + 0.5 * std::cos(2 * angle));
  }
  return series;
}

const std::vector<StableKind>& StableKinds() {
  const Draw white = WhiteNoise;
  const Draw student = Independent(Student3);
  const Draw lognormal = Independent([](Random& random) { return std::exp(random.Normal()); });
  const Draw walk = Then(white, Cumulated);
  const auto seasonal = [](Series s) { return WithSeason(std::move(s), 12, 3); };
  static const std::vector<StableKind> kinds{
      {"white noise", 1.5, true, white},
      {"AR(0.5)", 1.5, true, Ar(white, {0.5})},
      {"AR(0.9)", 1.5, true, Ar(white, {0.9})},
      {"AR(-0.5)", 1.5, true, Ar(white, {-0.5})},
      {"AR(0.5, 0.3)", 1.5, true, Ar(white, {0.5, 0.3})},
      {"MA(0.5)", 1.5, true, Ma(0.5)},
      {"MA(-0.5)", 1.5, true, Ma(-0.5)},
      {"trend", 1.5, true, Trending(white, 0.05)},
      {"faint trend", 1.5, true, Trending(white, 0.002)},
      {"trend with AR(0.6)", 1.5, true, Trending(Ar(white, {0.6}), 0.1)},
      {"random walk", 1.5, true, walk},
      {"random walk with drift", 1.5, true, Trending(walk, 0.3)},
      {"random walk with AR(0.4) steps", 1.5, true, Then(Ar(white, {0.4}), Cumulated)},
      {"season of 12", 1.5, true, Then(white, seasonal)},
      {"seasonal random walk", 1.5, true, Then(walk, seasonal)},
      {"AR(0.5), 15% missing", 1.5, true, Gappy(Ar(white, {0.5}))},
      {"drifting walk, 15% missing", 1.5, true, Gappy(Trending(walk, 1))},
      {"t(3)", 2, false, student},
      {"AR(0.5) of t(3)", 2, false, Ar(student, {0.5})},
      {"random walk of t(3)", 2, false, Then(student, Cumulated)},
      {"lognormal", 2, false, lognormal},
      {"trend with lognormal noise", 2, false, Trending(lognormal, 0.05)},
      {"Poisson(3)", 2, false, Poisson(3)},
      {"Poisson(0.3)", 2, false, Poisson(0.3)},
      {"0/1, 5% ones", 2, false, Bernoulli(0.05)},
      {"0/1, 50% ones", 2, false, Bernoulli(0.5)},
      {"rounded to whole σ", 2, false, Rounded(white)},
      {"rounded random walk", 2, false,
       Rounded(Then(walk, [](Series s) { return Scaled(std::move(s), 0.5); }))},
      {"1% spikes of 10 σ", 2, false, Independent(Spiky)},
      {"GARCH(0.1, 0.85)", 2, false, Garch},
      {"random walk of GARCH", 2, false, Then(Garch, Cumulated)},
  };
  return kinds;
}

const StableKind& KindNamed(const std::string& name) {
  const std::vector<StableKind>& kinds = StableKinds();
  return kinds.at(std::ranges::find(kinds, name, &StableKind::name) - kinds.begin());
}

}  // namespace breakwatch::testing
