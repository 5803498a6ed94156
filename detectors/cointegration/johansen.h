#pragma once

#include "detectors/cointegration/residual_tests.h"

// Vector autoregressions of several series, of equal length.

namespace breakwatch {

// The order, from 1 to `lags.most`, that AIC, BIC and Hannan-Quinn prefer on a common sample, as
// details. The statistic is the choice of `lags.rule`; nothing is tested.
TestResult VarOrder(const Columns& series, const UnitRootOptions& options = {});

// Johansen's (1988, 1991) trace test. Null: no cointegration. The parts test each rank against the
// full one, and the detail `rank` is the first that is not rejected at 5%; the details also give
// the first cointegrating vector. `lags` counts lagged differences, one less than the VAR's order,
// and `names` names all the series.
//
// A constant is unrestricted, and a trend lies within the relations. Critical values are simulated
// on driftless walks, which makes them conservative with a constant if the series drift.
TestResult JohansenTest(const Columns& series, const CointegrationOptions& options = {});

}  // namespace breakwatch
