#pragma once

#include <optional>

#include "detectors/core/values.h"
#include "detectors/inference/test_result.h"

// Right-tailed Dickey-Fuller tests on windows of the sample. Null: a unit root throughout.
// Alternative: a root above 1 for some of the time.

namespace breakwatch {

// The windows all start at the first observation (SADF; Phillips, Wu and Yu, 2011), or anywhere
// (GSADF; Phillips, Shi and Yu, 2015).
enum class WindowStarts { kFirst, kAny };

// kWild gives each of the series' own steps a random sign, which keeps its changes of
// volatility (Harvey, Leybourne, Sollis and Taylor, 2016), and here its drift too. kGaussian draws
// plain random walks, as for the papers' tables.
enum class Bootstrap { kWild, kGaussian };
constexpr auto NamesOf(Bootstrap /*tag*/) {
  return std::to_array<std::string_view>({"wild", "gaussian"});
}

struct ExplosiveOptions {
  WindowStarts starts = WindowStarts::kAny;
  int lags = 0;
  std::optional<double> window;  // The shortest, as a share. If absent, 0.01 + 1.8 / sqrt(T).
  Bootstrap bootstrap = Bootstrap::kWild;
  int draws = 499;
};

// The statistic is the largest t-ratio. If it rejects at 5%, the `episodes` are the runs in which
// the largest t-ratio of the windows that end at each date is above its own 5% value: those of
// log T dates or more, and the one with the highest peak. The `breaks` are their first dates.
TestResult ExplosiveTest(Values y, const ExplosiveOptions& options = {});

}  // namespace breakwatch
