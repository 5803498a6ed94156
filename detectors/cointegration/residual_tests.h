#pragma once

#include <string>
#include <vector>

#include "detectors/unit_root/adf.h"

// Tests on the residuals of a regression of `y` on the series `x`. Null: all have unit roots, and
// there is no cointegration.

namespace breakwatch {

struct CointegrationOptions {
  Trend trend = Trend::kConstant;
  LagChoice lags;
  std::vector<std::string> names;  // Of `x`, for the details; optional.
};

// Engle and Granger (1987), for up to five regressors, with MacKinnon's critical values. The
// details give the long-run coefficients, and from the error-correction model the speed at which
// `y` closes the gap (`adjustment`) and at which each regressor does.
TestResult EngleGrangerTest(const Columns& x, Values y, const CointegrationOptions& options = {});

// Granger and Newbold's (1974) warning. The statistic is Durbin and Watson's, with critical values
// simulated on independent random walks. The conclusion warns if the series seem to have unit roots
// and the Engle-Granger test, the last of the parts, finds no cointegration.
TestResult SpuriousRegressionTest(const Columns& x, Values y,
                                  const CointegrationOptions& options = {});

// Gregory and Hansen (1996), against cointegration with one break at an unknown date in the middle
// 70%. kLevel shifts the intercept; kBoth shifts every coefficient. The statistic is the least ADF
// t-ratio; the least Phillips Z_t and Z_alpha are details.
TestResult GregoryHansenTest(const Columns& x, Values y, BreakModel model,
                             const CointegrationOptions& options = {});

}  // namespace breakwatch
