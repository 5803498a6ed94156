#include "detectors/unit_root/perron.h"

#include <algorithm>

#include "detectors/core/errors.h"
#include "detectors/inference/simulation.h"

namespace breakwatch {
namespace {

constexpr int kFewestRows = 3;  // On each side of the break.

Columns BrokenTrend(BreakModel model, std::size_t position, std::size_t length) {
  return Joined(TrendTerms(Trend::kLinear, length), BreakTerms(model, position, length));
}

TestResult Innovational(Values y, BreakModel model, std::size_t position, const LagChoice& lags) {
  Columns terms = BrokenTrend(model, position, y.size());
  std::vector<std::string_view> names{"trend"};
  if (model != BreakModel::kSlope) names.emplace_back("level_shift");
  if (model != BreakModel::kLevel) names.emplace_back("slope_shift");
  if (model != BreakModel::kSlope) {
    terms.push_back(Pulse(position, y.size()));
    names.emplace_back("pulse");
  }
  const DickeyFuller regression(y, terms);
  TestResult result = RootStatistic("perron", regression, lags);
  const LeastSquaresFit fit = regression.Fit(result.lags);
  for (std::size_t i = 0; i < names.size(); ++i) {
    result.details.emplace_back(names[i], fit.coefficients[i + 2]);  // After the root and constant.
    result.details.emplace_back(std::string(names[i]) + "_t", fit.TRatio(i + 2));
  }
  return result;
}

// After a jump the residual regression needs a pulse and each lag of it (Perron and Vogelsang,
// 1992), which is the same as dropping those rows.
TestResult Additive(Values y, BreakModel model, std::size_t position, const LagChoice& lags) {
  const std::vector<double> rest = Detrended(y, BrokenTrend(model, position, y.size()));
  const auto without_wake = [&](int order) {
    std::vector<bool> omitted(y.size());
    for (std::size_t t = position; t < std::min(position + order + 1, y.size()); ++t) {
      omitted[t] = model != BreakModel::kSlope;
    }
    return DickeyFuller(rest, {}, omitted);
  };
  const int order = without_wake(lags.most.value_or(0)).ChooseLags(lags);
  return RootStatistic("perron", without_wake(order), {.fixed = order});
}

}  // namespace

TestResult PerronTest(Values y, const PerronOptions& options) {
  RequireSample(y, 2 * kShortestTested);
  const int room = static_cast<int>(options.position) - 1 - kFewestRows;
  if (room < options.lags.fixed.value_or(0) || options.position + kFewestRows > y.size()) {
    throw InfeasibleError(
        "the break is too near the sample's edge: after the lags, each side needs 3 rows");
  }
  LagChoice choice = options.lags;
  choice.most = std::min(room, choice.most.value_or(std::min<int>(SchwertLags(y.size(), 12),
                                                                  static_cast<int>(y.size() / 8))));
  const Outlier outlier = options.outlier.value_or(
      options.model == BreakModel::kSlope ? Outlier::kAdditive : Outlier::kInnovational);
  const auto statistic = outlier == Outlier::kAdditive ? Additive : Innovational;

  TestResult result = statistic(y, options.model, options.position, choice);
  result.breaks = {options.position};
  const double share = static_cast<double>(options.position) / CountOf(y);
  JudgeOnWalks(result, y.size(), KeyOf("", options.model, outlier, share), kCheapDraws,
               [&](Values walk, int lags) {
                 const auto position =
                     std::clamp<std::size_t>(std::llround(share * CountOf(walk)),
                                             lags + 1 + kFewestRows, walk.size() - kFewestRows);
                 return statistic(walk, options.model, position, {.fixed = lags}).statistic;
               });
  result.Conclude("a unit root", "the series is stationary around a broken trend");
  return result;
}

}  // namespace breakwatch
