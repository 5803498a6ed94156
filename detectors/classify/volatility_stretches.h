#pragma once

#include "detectors/classify/analysis.h"

namespace breakwatch {

// Fills in `variance_breaks` and `volatility`, from a shock for each row of the analysis' sample.
void FindVolatility(Values shocks, Analysis& analysis);

}  // namespace breakwatch
