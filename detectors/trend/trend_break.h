#pragma once

#include <optional>

#include "detectors/inference/test_result.h"
#include "detectors/regression/terms.h"

// One break in the slope of a trend, whether shocks fade or stay.

namespace breakwatch {

struct TrendBreakOptions {
  BreakModel model = BreakModel::kSlope;  // Or kBoth, if the level may jump too.
  std::optional<std::size_t> position;    // If absent, the middle 80% of the sample is searched.
};

// Harvey, Leybourne and Taylor (2009). Null: no break in the slope. It averages the t-ratios from
// levels and from differences, by the weight `lambda`, which is near 1 for a stationary series.
// With an unknown date the statistic depends on the level; it is given at 5%, with the other
// published critical values moved to match, and there is no p-value.
TestResult HarveyLeybourneTaylorTest(Values y, const TrendBreakOptions& options = {});

enum class Errors { kAuto, kStationary, kUnitRoot };
constexpr auto NamesOf(Errors /*tag*/) {
  return std::to_array<std::string_view>({"auto", "stationary", "unit-root"});
}

// Perron and Zhu's (2005) date and interval for a bend in a joined trend. The statistic is the
// change of slope; nothing is tested. Errors::kAuto goes by the weight of the test above.
TestResult PerronZhuInterval(Values y, Errors errors = Errors::kAuto, double confidence = 0.95);

}  // namespace breakwatch
