#include "detectors/cointegration/residual_tests.h"

#include <algorithm>

#include "detectors/breaks/partition.h"
#include "detectors/breaks/stability.h"
#include "detectors/inference/simulation.h"
#include "detectors/unit_root/mackinnon.h"

namespace breakwatch {
namespace {

Columns Regressors(const Columns& x, Trend trend) {
  if (x.empty()) throw std::invalid_argument("this test needs other series to regress on");
  if (trend == Trend::kNone)
    throw std::invalid_argument("a cointegrating regression needs a constant");
  return Joined(TrendTerms(trend, x.front().size()), x);
}

std::string NameOf(const CointegrationOptions& options, std::size_t i) {
  return i < options.names.size() ? options.names[i] : std::to_string(i + 1);
}

// Each series' change on the last gap, a constant, and lagged changes of them all.
void AddErrorCorrection(const Columns& x, Values y, Values gaps,
                        const CointegrationOptions& options, TestResult& result) {
  Columns steps{Differences(y)};
  for (const auto& series : x) steps.push_back(Differences(series));
  const std::size_t end = steps.front().size();
  const std::size_t lags = std::min<std::size_t>(result.lags, end / (3 * steps.size()));
  Columns columns = RowsOf({{gaps.begin(), gaps.end()}, Step(0, end)}, lags, end);
  for (std::size_t lag = 1; lag <= lags; ++lag)
    columns = Joined(columns, RowsOf(steps, lags - lag, end - lag));
  // Only the gap's coefficient is wanted, so it does not matter if the rest are collinear.
  columns = Joined({columns.front()}, OrthonormalBasis({columns.begin() + 1, columns.end()}));
  for (std::size_t i = 0; i < steps.size(); ++i) {
    const LeastSquaresFit fit = FitLeastSquares(columns, Values(steps[i]).subspan(lags));
    const std::string name = i == 0 ? "adjustment" : "adjustment_" + NameOf(options, i - 1);
    result.details.emplace_back(name, fit.coefficients[0]);
    if (fit.Variance() > 0) result.details.emplace_back(name + "_t", fit.TRatio(0));
  }
}

double DurbinWatson(Values residuals) {
  return SumOfSquares(Differences(residuals)) / SumOfSquares(residuals);
}

// Judges a statistic of independent random walks: `y`, and as many as there are in `x`.
void JudgeOnPanel(TestResult& result, const Columns& x, const std::string& options,
                  std::size_t length, int draws, const RegressionStatistic& statistic) {
  NullDistribution::Cached(KeyOf(result.test + options, length, x.size()), draws,
                           [&](Random& random) {
                             Columns walks(x.size());
                             for (auto& walk : walks) walk = random.Walk(length);
                             return statistic(walks, random.Walk(length));
                           })
      ->Judge(result);
}

// The residuals of the regression with a break, at any date.
class BrokenRelation {
 public:
  BrokenRelation(const Columns& x, Values y, Trend trend, BreakModel model)
      : basis_(OrthonormalBasis(Regressors(x, trend))),
        shifting_(model == BreakModel::kLevel ? Columns{Step(0, y.size())} : basis_),
        rest_(Detrended(y, basis_)) {}

  // The date at which `statistic` of the residuals is least.
  std::size_t Best(const std::function<double(Values)>& statistic) const {
    const auto edge = static_cast<std::size_t>(0.15 * CountOf(rest_));
    return BestDate(edge, rest_.size() - edge,
                    [&](std::size_t date) { return -statistic(At(date)); });
  }

  std::vector<double> At(std::size_t position) const {
    Columns shifts = shifting_;
    for (auto& shift : shifts) {
      std::fill_n(shift.begin(), position, 0.0);
      ProjectOut(basis_, shift);
    }
    std::vector<double> residuals = rest_;
    ProjectOut(OrthonormalBasis(shifts), residuals);
    return residuals;
  }

 private:
  Columns basis_;
  Columns shifting_;
  std::vector<double> rest_;
};

struct Phillips {
  double alpha;
  double t;
};

// Phillips' (1987) statistics.
Phillips PhillipsStatistics(Values residuals, int bandwidth) {
  const Values lagged = residuals.first(residuals.size() - 1);
  std::vector<double> errors = Differences(residuals);
  const double length = SumOfSquares(lagged);
  const double pull = Dot(errors, lagged) / length;
  for (std::size_t t = 0; t < errors.size(); ++t) errors[t] -= pull * lagged[t];
  const double count = CountOf(errors);
  const double long_run = LongRunVariance(errors, bandwidth);
  const double corrected = pull - (count * long_run - SumOfSquares(errors)) / (2 * length);
  return {count * corrected, corrected / std::sqrt(long_run / length)};
}

}  // namespace

TestResult EngleGrangerTest(const Columns& x, Values y, const CointegrationOptions& options) {
  const Columns regressors = Regressors(x, options.trend);
  const std::vector<double> gaps = StableResiduals(regressors, y, 2 * kShortestTested);
  TestResult result = RootStatistic("engle-granger", {gaps, {}}, options.lags);
  JudgeByMacKinnon(options.trend, static_cast<int>(x.size()) + 1, result);
  const LeastSquaresFit relation = FitLeastSquares(regressors, y);
  for (std::size_t i = 0; i < x.size(); ++i) {
    result.details.emplace_back("coefficient_" + NameOf(options, i),
                                relation.coefficients[regressors.size() - x.size() + i]);
  }
  result.details.emplace_back("intercept", relation.coefficients[0]);
  AddErrorCorrection(x, y, gaps, options, result);
  result.Conclude("no cointegration", "departures from the long-run relation fade");
  if (!result.Rejects(Level::kTenPercent)) {
    result.conclusion +=
        " If the series have unit roots, a regression of their levels may be spurious.";
  }
  return result;
}

TestResult SpuriousRegressionTest(const Columns& x, Values y, const CointegrationOptions& options) {
  const std::vector<double> residuals =
      StableResiduals(Regressors(x, options.trend), y, 2 * kShortestTested);
  const double total = SumOfSquares(Detrended(y, TrendTerms(Trend::kConstant, y.size())));
  TestResult result{.test = "spurious-regression",
                    .statistic = DurbinWatson(residuals),
                    .tail = Tail::kUpper,
                    .observations = static_cast<int>(y.size()),
                    .details = {{"r_squared", 1 - SumOfSquares(residuals) / total}}};
  // Under the null the statistic shrinks as 1/T.
  const std::size_t length = SimulatedLength(y.size(), kCheapDraws);
  JudgeOnPanel(result, x, KeyOf("", options.trend, y.size()), length, kCheapDraws,
               [&](const Columns& walks, Values walk) {
                 return DurbinWatson(Detrended(walk, Regressors(walks, options.trend))) *
                        CountOf(walk) / CountOf(y);
               });

  std::size_t integrated = 0;
  for (std::size_t i = 0; i <= x.size(); ++i) {
    TestResult own = AdfTest(i == 0 ? y : Values(x[i - 1]), {options.trend, options.lags});
    own.test = i == 0 ? "adf" : "adf of " + NameOf(options, i - 1);
    integrated += own.Rejects(Level::kFivePercent) ? 0 : 1;
    result.parts.push_back(std::move(own));
  }
  result.parts.push_back(EngleGrangerTest(x, y, options));
  const bool spurious = integrated > 0 && !result.parts.back().Rejects(Level::kFivePercent);
  result.details.emplace_back("spurious", spurious ? 1 : 0);
  result.conclusion =
      spurious ? "Warning: this regression may be spurious. Unit roots are not rejected and "
                 "cointegration is "
                 "not found, so its fit and t-ratios mean nothing; regress the differences instead."
      : integrated > 0
          ? "The regression is not spurious: its residuals are stationary at the 5% level."
          : "The regression is not spurious: every series rejects a unit root at the 5% level.";
  return result;
}

TestResult GregoryHansenTest(const Columns& x, Values y, BreakModel model,
                             const CointegrationOptions& options) {
  if (model == BreakModel::kSlope) {
    throw std::invalid_argument(
        "the model is level, for the intercept, or both, for every coefficient");
  }
  StableResiduals(Regressors(x, options.trend), y, std::max<std::size_t>(30, 8 * (x.size() + 2)));
  const BrokenRelation relation(x, y, options.trend, model);
  const auto adf = [&](Values residuals) {
    return RootStatistic("gregory-hansen", {residuals, {}}, options.lags);
  };
  const std::size_t position =
      relation.Best([&](Values residuals) { return adf(residuals).statistic; });
  TestResult result = adf(relation.At(position));
  result.breaks = {position};
  const int bandwidth = SchwertLags(y.size(), 4);
  for (const auto& [name, member] :
       {std::pair{"z_t", &Phillips::t}, std::pair{"z_alpha", &Phillips::alpha}}) {
    const auto statistic = [&, field = member](Values residuals) {
      return PhillipsStatistics(residuals, bandwidth).*field;
    };
    result.details.emplace_back(name, statistic(relation.At(relation.Best(statistic))));
  }

  JudgeOnPanel(result, x, KeyOf("", options.trend, model), SimulatedLength(y.size(), kDearDraws),
               kDearDraws, [&](const Columns& walks, Values walk) {
                 const BrokenRelation simulated(walks, walk, options.trend, model);
                 const auto ratio = [](Values residuals) {
                   // The plain Dickey-Fuller t-ratio, which differs by a degree of freedom.
                   return PhillipsStatistics(residuals, 0).t *
                          std::sqrt(1 - 1 / (CountOf(residuals) - 1));
                 };

                 return ratio(simulated.At(simulated.Best(ratio)));
               });
  result.Conclude("no cointegration", "there is a long-run relation, which may have shifted once");
  return result;
}

}  // namespace breakwatch
