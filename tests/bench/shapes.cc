// Noise that is not Gaussian, and trends that are not straight.

#include <algorithm>
#include <cmath>

#include "detectors/core/values.h"
#include "tests/bench/report.h"
#include "tests/support/engine_run.h"

namespace breakwatch::bench {
namespace {

using namespace testing;

Events BreaksOf(const Series& series) {
  return OfKind(RunSeries(series, With({})), v1::KIND_BREAK);
}

// How often the first alert after a change has its kind, and its date within the interval.
std::string NamedAndCovered(Report& report, const StableKind& kind, double shift, double ratio) {
  constexpr std::size_t kCalm = 300;
  const v1::Change truth = ratio == 1 ? v1::CHANGE_LEVEL : v1::CHANGE_VARIANCE;
  double found = 0;
  double named = 0;
  double covered = 0;
  for (const Events& breaks : report.Repeat(1000, [&](Random& random) {
         const Series noise = kind.draw(random, kCalm + 200);
         const Series centred = WithStep(noise, 0, -Quantile(noise, 0.5));
         return BreaksOf(WithStep(Scaled(centred, ratio, kCalm), kCalm, shift));
       })) {
    const auto first = std::ranges::lower_bound(breaks, kCalm, {}, &v1::Event::index);
    if (first == breaks.end()) continue;
    ++found;
    named += first->change() == truth ? 1 : 0;
    covered +=
        first->interval().from_index() <= kCalm && kCalm <= first->interval().to_index() ? 1 : 0;
  }
  return fmt::format("{:.0f}% / {:.0f}%", 100 * named / found, 100 * covered / found);
}

struct Curve {
  std::string name;
  double (*at)(double time);
};

double Bends(double t, double apart) {
  const double count = std::floor(t / apart);
  return 0.3 * count * (t - apart * (count + 1) / 2);
}

std::string MeanBreaks(Report& report, const StableKind& kind, const Curve& curve) {
  return fmt::format("{:.1f}", Mean(report.Repeat(200, [&](Random& random) {
                       return CountOf(BreaksOf(WithCurve(kind.draw(random, 1000), curve.at)));
                     })));
}

}  // namespace

void Shapes(Report& report) {
  Report::Table("Change named / date in interval",
                {"Noise", "Level up 1", "Level up 3", "Spread tripled", "Spread to a third"});
  for (const std::string name : {"white noise", "t(3)", "lognormal"}) {
    const StableKind& kind = KindNamed(name);
    Report::Row({name, NamedAndCovered(report, kind, 1, 1), NamedAndCovered(report, kind, 3, 1),
                 NamedAndCovered(report, kind, 0, 3), NamedAndCovered(report, kind, 0, 1.0 / 3)});
  }

  const std::vector<Curve> curves{
      {"t² / 1000", [](double t) { return t * t / 1000; }},
      {"100 exp(0.003 t)", [](double t) { return 100 * std::exp(0.003 * t); }},
      {"10 exp(0.01 t)", [](double t) { return 10 * std::exp(0.01 * t); }},
      {"Logistic, from 0 to 100", [](double t) { return 100 / (1 + std::exp((500 - t) / 80)); }},
      {"4 real bends of 0.3", [](double t) { return Bends(t, 200); }},
      {"9 real bends of 0.3", [](double t) { return Bends(t, 100); }},
  };
  Report::Table("`break` events in 1,000 observations",
                {"Trend", "White noise", "AR(0.5)", "Random walk"});
  for (const Curve& curve : curves) {
    Report::Row({curve.name, MeanBreaks(report, KindNamed("white noise"), curve),
                 MeanBreaks(report, KindNamed("AR(0.5)"), curve),
                 MeanBreaks(report, KindNamed("random walk"), curve)});
  }
}

}  // namespace breakwatch::bench
