#pragma once

#include <optional>

#include "detectors/unit_root/adf.h"

namespace breakwatch {

struct FourierOptions {
  Trend trend = Trend::kConstant;
  LagChoice lags;
  std::optional<int> frequency;  // If absent, the one from 1 to 5 that fits best.
};

// Enders and Lee's (2012) Fourier Dickey-Fuller test. Null: a unit root. Alternative: stationary
// around a smooth wave, which can stand in for breaks. When the frequency is estimated, so it is in
// the simulation; the published values take it as given. The one part tests the wave itself.
TestResult FourierDfTest(Values y, const FourierOptions& options = {});

}  // namespace breakwatch
