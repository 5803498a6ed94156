#pragma once

#include <optional>

#include "detectors/unit_root/adf.h"

// Tests that allow for autocorrelation through a long-run variance, and not through lags.

namespace breakwatch {

struct BandwidthOptions {
  Trend trend = Trend::kConstant;
  std::optional<int> bandwidth;  // If absent, 4 (T/100)^(1/4).
};

// Phillips and Perron's (1988) Z_t. Null: a unit root. MacKinnon's critical values.
TestResult PhillipsPerronTest(Values y, const BandwidthOptions& options = {});

// Kwiatkowski, Phillips, Schmidt and Shin (1992). Null: stationary around a constant or a trend.
TestResult KpssTest(Values y, const BandwidthOptions& options = {});

// The KPSS ratio of residuals.
double KpssRatio(Values residuals, int bandwidth);

}  // namespace breakwatch
