#pragma once

#include <optional>

#include "detectors/breaks/stability.h"

namespace breakwatch {

// Global: the best partition for each number of breaks, and of those the one that BIC prefers.
// Sequential: one more break for as long as a sup-F test in some regime rejects at 5%.
enum class Search { kGlobal, kSequential };
constexpr auto NamesOf(Search /*tag*/) {
  return std::to_array<std::string_view>({"global", "sequential"});
}

struct BaiPerronOptions {
  Search search = Search::kGlobal;
  double trim = 0.15;        // The shortest regime, as a share of the sample.
  std::optional<int> count;  // Of breaks, in place of BIC's choice.
  double confidence = 0.95;  // Of the dates' intervals.
};

// Bai and Perron (1998, 2003). The breaks are the estimated ones, with Bai's (1997) intervals; the
// statistic is sup-F for none against one. A sequential search lists its tests as parts.
TestResult BaiPerronTest(const Columns& x, Values y, const BaiPerronOptions& options = {});

// Bai's (1997) distribution of a date's scaled error. `xi` is the ratio of the regressors' moments
// along the change, after to before, and `phi` that of the scores' variances.
double BreakDateCdf(double x, double xi, double phi);

}  // namespace breakwatch
