#pragma once

#include "detectors/inference/test_result.h"
#include "detectors/regression/terms.h"
#include "detectors/unit_root/dickey_fuller.h"

namespace breakwatch {

struct AdfOptions {
  Trend trend = Trend::kConstant;
  LagChoice lags;
};

// The augmented Dickey-Fuller test. Null: a unit root. Alternative: stationary around the trend.
// Critical values and the p-value are MacKinnon's. The detail `root` is the estimated sum of the
// autoregressive coefficients. Throws InfeasibleError.
TestResult AdfTest(Values y, const AdfOptions& options = {});

// What rejecting a unit root means, in words: "the series is stationary around ...".
std::string_view StationaryAround(Trend trend);

}  // namespace breakwatch
