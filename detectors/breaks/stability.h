#pragma once

#include <memory>

#include "detectors/inference/null_distribution.h"
#include "detectors/regression/terms.h"

// F tests of a regression of `y` on the columns `x`, such as TrendTerms. Null: the coefficients are
// constant. Like all the tests in this folder they take the errors to be independent; with
// autocorrelated errors, or a unit root, they reject far too often.

namespace breakwatch {

// Chow (1960), at the given ascending positions.
TestResult ChowTest(const Columns& x, Values y, const std::vector<std::size_t>& breaks);

// Quandt's and Andrews' (1993) largest Chow statistic, in Wald form, leaving out the share `trim`
// at each end.
TestResult SupFTest(const Columns& x, Values y, double trim = 0.15);

// The parts of that: the statistic and date alone, and the simulated null.
TestResult SupFStatistic(const Columns& x, Values y, double trim);
std::shared_ptr<const NullDistribution> SupFNull(const Columns& x, double trim);

// The residuals. Throws InfeasibleError unless there are `least` rows and three for each column,
// the columns are independent, and the fit is not exact.
std::vector<double> StableResiduals(const Columns& x, Values y, std::size_t least = 10);

// The rows from `start` up to but not including `end`.
Columns RowsOf(const Columns& x, std::size_t start, std::size_t end);

}  // namespace breakwatch
