#include "tests/support/reichlin_table.h"

#include <algorithm>

#include "detectors/inference/null_distribution.h"
#include "detectors/unit_root/segmented_trend.h"

namespace breakwatch::testing {
namespace {

constexpr std::size_t kLength = 100;

using Dates = std::vector<std::size_t>;

// The paper counts from 1, and its t* is the first observation of the new segment.
CriticalValues AtDates(Dates dates, int draws) {
  for (std::size_t& date : dates) --date;
  Random random(1);
  const TestResult result = SegmentedTrendTest(
      random.Walk(kLength), {.breaks = dates, .lags = {.fixed = 0}, .draws = draws});
  return result.critical_values.value();
}

// Each walk breaks at its own extremes: the one farther from zero, or both. The paper does not say
// what it does with an extreme at the very edge; here such a break is left out.
CriticalValues AtExtremes(bool both, int draws) {
  const NullDistribution null(draws, [&](Random& random) {
    const std::vector<double> walk = random.Walk(kLength);
    const auto [lowest, highest] = std::minmax_element(walk.begin(), walk.end());
    Dates extremes;
    if (both || -*lowest > *highest) extremes.push_back(lowest - walk.begin());
    if (both || -*lowest <= *highest) extremes.push_back(highest - walk.begin());
    std::erase_if(extremes, [](std::size_t date) { return date < 3 || date > kLength - 2; });
    std::sort(extremes.begin(), extremes.end());
    return SegmentedTrendStatistic(walk, {.breaks = extremes, .lags = {.fixed = 0}}).statistic;
  });
  return null.Critical(Tail::kLower);
}

}  // namespace

std::vector<ReichlinRow> SimulateReichlinTable(int draws) {
  return {{"a) one segment", {-4.04, -3.45, -3.15}, AtDates({}, draws)},
          {"b) break at 50", {-4.81, -4.23, -3.95}, AtDates({50}, draws)},
          {"c) break at 25", {-4.73, -4.08, -3.74}, AtDates({25}, draws)},
          {"d) breaks at 25 and 75", {-5.45, -4.76, -4.43}, AtDates({25, 75}, draws)},
          {"e) break at the extreme", {-4.66, -4.08, -3.74}, AtExtremes(false, draws)},
          {"f) breaks at both extremes", {-5.43, -4.68, -4.37}, AtExtremes(true, draws)}};
}

}  // namespace breakwatch::testing
