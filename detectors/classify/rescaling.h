#pragma once

#include <vector>

#include "detectors/classify/root_fit.h"

// A unit-root test rejects too often if the volatility changes (Cavaliere and Taylor, 2007).
// Dividing each step by the volatility of its time restores the usual null distribution (Beare,
// 2018).

namespace breakwatch {

// The standard deviation around each of the shocks, by two-sided exponential smoothing. It is
// always positive.
std::vector<double> LocalVolatility(Values shocks);

// Whether that varies clearly more than it does by chance in Gaussian noise.
bool VolatilityChanges(Values volatility);

// The series whose steps are those of `y` over the volatility, without each segment's drift.
std::vector<double> Rescaled(Values y, Values volatility, const RootLayout& layout);

}  // namespace breakwatch
