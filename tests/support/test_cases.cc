#include "tests/support/test_cases.h"

#include <sstream>

namespace breakwatch::testing {
namespace {

constexpr std::size_t kLength = 100;
constexpr std::size_t kMiddle = 50;

using Draw = TestCase::Draw;

template <typename Make>
Draw FromShocks(Make make) {
  return [=](Random& random) { return TestInput{.y = make(random.Noise(kLength))}; };
}

// y is the first of `count` independent random walks, plus what `make` does to fresh shocks.
template <typename Make>
Draw OnWalks(std::size_t count, double coefficient, Make make) {
  return [=](Random& random) {
    TestInput input{.y = make(random.Noise(kLength)), .x = Columns(count)};
    for (auto& walk : input.x) walk = random.Walk(kLength);
    for (std::size_t t = 0; t < kLength; ++t) input.y[t] += coefficient * input.x[0][t];
    return input;
  };
}

Series Ar(Series shocks, double root = 0.7) { return Autoregression(std::move(shocks), {root}); }

// y[t] = y[t-1] + pull(y[t-1], its last change) + shock.
template <typename Pull>
Draw Pulled(Pull pull) {
  return FromShocks([=](Series y) {
    for (std::size_t t = 2; t < y.size(); ++t)
      y[t] += y[t - 1] + pull(y[t - 1], y[t - 1] - y[t - 2]);
    return y;
  });
}

template <typename Curve>
Draw Around(Curve curve) {
  return FromShocks([=](const Series& shocks) {
    Series y = Ar(shocks, 0.5);
    for (std::size_t t = 0; t < y.size(); ++t) y[t] += curve(static_cast<double>(t) - kMiddle);
    return y;
  });
}

Series WithOutliers(Series shocks) {
  shocks[30] += 10;
  shocks[70] -= 10;
  return shocks;
}

}  // namespace

TestResult TestCase::Run(TestInput input) const {
  std::istringstream words(flags);
  for (std::string word; words >> word;) {
    const std::size_t equals = word.find('=');
    if (word == "break") {
      input.breaks = {kMiddle};
    } else if (word == "omit") {
      input.omit = {{40, 49}};
    } else {
      input.flags[word.substr(0, equals)] =
          equals == std::string::npos ? "yes" : word.substr(equals + 1);
    }
  }
  return FindTest(name)->run(input);
}

const std::vector<TestCase>& TestCases() {
  static const std::vector<TestCase> cases = [] {
    const Draw noise = FromShocks([](Series e) { return e; });
    const Draw walk = FromShocks(Cumulated);
    const Draw ar = FromShocks([](const Series& e) { return Ar(e); });
    const Draw broken = Around([](double t) { return t < 0 ? 0 : 3 + 0.2 * t; });
    const Draw step = Around([](double t) { return t < 0 ? 0 : 4; });
    const Draw bend = Around([](double t) { return t < 0 ? 0 : 0.2 * t; });
    const Draw wave = Around([](double t) { return 3 * std::sin(t * 0.0628); });
    const Draw shift = FromShocks([](const Series& e) { return WithStep(e, kMiddle, 1); });
    const Draw wild_walk = FromShocks([](const Series& e) { return Cumulated(WithOutliers(e)); });
    const Draw wild_ar = FromShocks([](const Series& e) { return Ar(WithOutliers(e), 0.8); });
    const Draw unrelated = OnWalks(1, 0, Cumulated);
    const Draw related = OnWalks(1, 1, [](const Series& e) { return Ar(e, 0.6); });
    const Draw panel = [](Random& random) {
      TestInput input{.y = Ar(random.Noise(kLength), 0.9), .x = Columns(4)};
      for (auto& series : input.x) series = Ar(random.Noise(kLength), 0.9);
      return input;
    };
    const Draw bubble = FromShocks([](Series y) {
      y[0] += 100;
      for (std::size_t t = 1; t < y.size(); ++t) y[t] += (t < 80 ? 1 : 1.03) * y[t - 1];
      return y;
    });
    const std::string bent = "AR(0.5) around a bent trend";
    const std::string stepped = "AR(0.5) around a step of 4";
    const std::string jumped = "AR(0.5) around a broken trend";
    const std::string moved = "the mean moves 1 σ";
    const std::string wild = "AR(0.8) with two shocks of 10 σ";
    const std::string cointegrated = "a relation with AR(0.6) errors";
    return std::vector<TestCase>{
        {"adf", "", walk, "AR(0.7)", ar},
        {"adf", "trend=trend lags=aic", walk, "AR(0.7)", ar},
        {"adf", "trend=trend lags=gs", walk, "AR(0.7)", ar},
        {"sequential-adf", "", walk, "AR(0.7)", ar},
        {"multiple-roots", "", FromShocks([](const Series& e) { return Cumulated(Cumulated(e)); }),
         "one unit root", walk},
        {"sadf", "draws=99", walk, "a root of 1.03 in the last 20", bubble},
        {"gsadf", "draws=99", walk, "a root of 1.03 in the last 20", bubble},
        {"pp", "", walk, "AR(0.7)", ar},
        {"kpss", "", noise, "a random walk", walk},
        {"dfgls", "trend=trend", walk, "AR(0.7)", ar},
        {"schmidt-phillips", "", walk, "AR(0.7)", ar},
        {"ips", "", OnWalks(4, 0, Cumulated), "five AR(0.9)", panel},
        {"ips", "time-effects", OnWalks(4, 0, Cumulated), "five AR(0.9)", panel},
        {"perron", "break model=level", walk, stepped, step},
        {"perron", "break model=slope", walk, bent, bend},
        {"perron", "break model=both", walk, jumped, broken},
        {"perron", "break model=level outlier=additive", walk, stepped, step},
        {"perron", "break model=slope outlier=innovational", walk, bent, bend},
        {"perron", "break model=both outlier=additive", walk, jumped, broken},
        {"zivot-andrews", "", walk, jumped, broken},
        {"zivot-andrews", "model=slope select=break", walk, bent, bend},
        {"segmented-trend", "break", walk, jumped, broken},
        {"segmented-trend", "count=2", walk, jumped, broken},
        {"rappoport-reichlin", "break omit lags=2", walk, jumped, broken},
        {"cavaliere-georgiev", "", walk, wild, wild_ar},
        {"lima-xiao", "", walk, wild, wild_ar},
        {"lima-xiao", "trend=const", wild_walk, wild, wild_ar, "a walk with such shocks"},
        {"tar", "", walk, "a pull of 0.2 above, 0.6 below",
         Pulled([](double y, double) { return y * (y > 0 ? -0.2 : -0.6); })},
        {"m-tar", "", walk, "0.1 after rises, 0.6 after falls",
         Pulled([](double y, double last) { return y * (last > 0 ? -0.1 : -0.6); })},
        {"kss", "", walk, "a pull that grows with distance",
         Pulled([](double y, double) { return y * std::expm1(-0.05 * y * y); })},
        {"lstr", "", walk, "AR(0.5) around a logistic step",
         Around([](double t) { return 8 / (1 + std::exp(-t / 4)); })},
        {"estr", "", walk, "AR(0.5) around a hump",
         Around([](double t) { return 8 * std::exp(-t * t / 200); })},
        {"fourier-df", "", walk, "AR(0.5) around a wave", wave},
        {"harvey-leybourne-xiao", "", noise, "AR(0.5) around a wave", wave, "noise"},
        {"harvey-leybourne-xiao", "frequencies=1", walk, "AR(0.5) around a wave", wave,
         "a random walk"},
        {"harvey-leybourne-taylor", "", noise, bent, bend, "noise"},
        {"harvey-leybourne-taylor", "model=slope", walk, "a drift that moves 1 σ",
         FromShocks([](const Series& e) { return Cumulated(WithStep(e, kMiddle, 1)); }),
         "a random walk"},
        {"chow", "break", noise, moved, shift},
        {"sup-f", "", noise, moved, shift},
        {"bai-perron", "search=sequential", noise, moved, shift},
        {"rec-cusum", "", noise, moved, shift},
        {"ols-cusum", "", noise, moved, shift},
        {"rec-mosum", "", noise, moved, shift},
        {"ols-mosum", "", noise, moved, shift},
        {"homogeneity", "", noise, moved, shift},
        {"inclan-tiao", "", noise, "σ doubles",
         FromShocks([](const Series& e) { return Scaled(e, 2, kMiddle); })},
        {"kolmogorov-smirnov", "break", noise, moved, shift},
        {"kolmogorov-smirnov", "mean=0 sd=1", noise, moved, shift},
        {"chi-square", "break", noise, moved, shift},
        {"wald-sequential", "break", noise, moved, shift},
        {"engle-granger", "", unrelated, cointegrated, related},
        {"spurious-regression", "", unrelated, cointegrated, related},
        {"johansen", "", unrelated, cointegrated, related},
        {"gregory-hansen", "", unrelated, "such a relation that shifts",
         OnWalks(1, 1, [](const Series& e) { return WithStep(Ar(e, 0.4), kMiddle, 5); })},
    };
  }();
  return cases;
}

}  // namespace breakwatch::testing
