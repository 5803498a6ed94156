#include "detectors/unit_root/nine_models.h"

#include <algorithm>
#include <set>
#include <stdexcept>

namespace breakwatch {

TestResult NineModelsTest(Values y, const SegmentedTrendOptions& options) {
  if (options.breaks.empty() || options.omit.size() != 1 || options.omit[0].second >= y.size()) {
    throw std::invalid_argument(
        "the nine models need a break, and one omitted span within the sample");
  }
  std::vector<TestResult> rows;
  const auto run = [&](const char* label, const SegmentedTrendOptions& model) {
    rows.push_back(SegmentedTrendTest(y, model));
    rows.back().test = label;
  };
  const auto run_four = [&](const std::array<const char*, 4>& labels, bool omitting) {
    SegmentedTrendOptions model = options;
    if (!omitting) model.omit.clear();
    for (std::size_t i = 0; i < labels.size(); ++i) {
      model.breaks.assign(i == 0 ? 0 : 1, options.breaks.back());
      model.trend_breaks = i % 2 == 1;
      model.cycle = i < 2 ? Cycle::kCommon : Cycle::kByRegime;
      run(labels[i], model);
    }
  };

  run_four({"(i) one trend", "(ii) segmented", "(iii) one trend, by regime",
            "(iv) segmented, by regime"},
           false);
  std::set<std::size_t> dates(options.breaks.begin(), options.breaks.end());
  if (dates.size() == 1) {
    const auto [first, last] = options.omit[0];
    const Values span = y.subspan(first, last - first + 1);
    const std::size_t lowest = first + (std::min_element(span.begin(), span.end()) - span.begin());
    for (const std::size_t date : {first - 1, lowest}) {
      const auto near = [&](std::size_t other) {
        return std::max(date, other) - std::min(date, other) < 2;
      };
      if (first > 1 && std::none_of(dates.begin(), dates.end(), near)) dates.insert(date);
    }
  }
  // The paper lets only the slope change here.
  run("(v) more segments", {.breaks = {dates.begin(), dates.end()},
                            .form = SegmentForm::kJoined,
                            .lags = options.lags,
                            .draws = options.draws});
  run_four({"(vi) as (i), omitting", "(vii) as (ii), omitting", "(viii) as (iii), omitting",
            "(ix) as (iv), omitting"},
           true);

  TestResult result = rows.back();
  result.test = "rappoport-reichlin";
  result.conclusion = "Model (ix): " + result.conclusion;
  result.parts = std::move(rows);
  return result;
}

}  // namespace breakwatch
