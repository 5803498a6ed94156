#pragma once

#include <optional>

#include "detectors/unit_root/adf.h"

// Unit-root tests that gain power by estimating the trend at or near the null.

namespace breakwatch {

struct GlsOptions {
  Trend trend = Trend::kConstant;
  LagChoice lags;
  std::optional<double> c;  // The trend is fitted at the root 1 + c/T. Negative.
};

// Elliott, Rothenberg and Stock's (1996) DF-GLS; c defaults to -7, or -13.5 with a trend.
TestResult DfGlsTest(Values y, const GlsOptions& options = {});

// Schmidt and Phillips' (1992) LM test, which always allows for a trend.
TestResult SchmidtPhillipsTest(Values y, const LagChoice& lags = {});

// Removes a trend fitted to quasi-differences, with the first observation kept as it is.
std::vector<double> GlsDetrended(Values y, Trend trend, double c);

}  // namespace breakwatch
