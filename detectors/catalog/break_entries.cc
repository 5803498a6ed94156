#include "detectors/breaks/bai_perron.h"
#include "detectors/breaks/distribution.h"
#include "detectors/breaks/fluctuation.h"
#include "detectors/breaks/homogeneity.h"
#include "detectors/breaks/regime_fits.h"
#include "detectors/catalog/catalog.h"
#include "detectors/trend/decompositions.h"
#include "detectors/trend/harvey_leybourne_xiao.h"
#include "detectors/trend/trend_break.h"

namespace breakwatch {
namespace {

using namespace flag;
using In = const TestInput&;

constexpr TestFlag kHac{"hac", "", "Newey-West standard errors for each regime's coefficients"};
constexpr TestFlag kHacLags{"hac-lags", "N", "The same with so many lags"};
constexpr TestFlag kSearch{"search", "global|sequential", "How breaks are counted"};
constexpr TestFlag kConfidence{"confidence", "SHARE", "Of date intervals; 0.95 by default"};
constexpr TestFlag kErrors{"errors", "auto|stationary|unit-root", "Whether shocks fade or stay"};
constexpr TestFlag kFrequencies{"frequencies", "N", "The most Fourier frequencies; 2 by default"};
constexpr TestFlag kMean{"mean", "NUMBER", "With --sd, a known Gaussian to compare with"};
constexpr TestFlag kDeviation{"sd", "NUMBER", "Its standard deviation"};
constexpr TestFlag kShift{"shift", "NUMBER",
                          "The alternative, in standard deviations; 1 by default"};
constexpr TestFlag kLambda{"lambda", "NUMBER",
                           "Smoothing; by default 1600, scaled to the calendar"};

constexpr double kUsualShare = 0.15;
constexpr double kUsualConfidence = 0.95;

Columns X(In in) { return Joined(TrendTerms(in.TrendOr(), in.y.size()), in.x); }
double Window(In in) { return in.Number("window").value_or(kUsualShare); }

DistributionOptions Reference(In in) {
  const std::optional<double> mean = in.Number("mean");
  const std::optional<double> deviation = in.Number("sd");
  if (mean && deviation) return {in.OneBreak().value_or(0), Gaussian{*mean, *deviation}};
  if (mean || deviation) throw std::invalid_argument("--mean and --sd go together");
  return {in.OneBreak().value_or(in.y.size() / 2)};
}

TestResult WithRegimes(In in, TestResult result) {
  const Columns x = X(in);
  std::vector<std::string> names{"intercept", "trend"};
  names.resize(x.size() - in.x.size());
  for (std::size_t j = 1; j <= in.x.size(); ++j)
    names.push_back(j < in.names.size() ? in.names[j] : std::to_string(j).insert(0, 1, 'x'));
  std::optional<HacOptions> hac;
  if (in.flags.contains("hac") || in.flags.contains("hac-lags")) hac = {in.Count("hac-lags")};
  result.regimes = FitRegimes(x, names, in.y, result.breaks, hac);
  return result;
}

TestResult RunBaiPerron(In in) {
  return WithRegimes(in, BaiPerronTest(X(in), in.y,
                                       {in.Choose("search", Search::kGlobal),
                                        in.Number("trim").value_or(kUsualShare), in.Count("count"),
                                        in.Number("confidence").value_or(kUsualConfidence)}));
}

TestResult RunHodrickPrescott(In in) {
  // Ravn and Uhlig's (2002) rule, up to daily data; beyond that it outgrows the arithmetic.
  const double ratio = std::min(in.per_year.value_or(4), 365.0) / 4;
  return HodrickPrescottFilter(in.y, in.Number("lambda").value_or(1600 * Square(Square(ratio))));
}

}  // namespace

std::vector<CatalogEntry> BreakEntries() {
  const std::vector regression{kTrend, kX};
  const std::vector reference{kBreak, kMean, kDeviation};
  return {
      {"chow",
       "Constant coefficients against breaks at known dates",
       {kBreak, kTrend, kX, kHac, kHacLags},
       [](In in) { return WithRegimes(in, ChowTest(X(in), in.y, in.breaks)); }},
      {"sup-f",
       "The same against one break at an unknown date",
       {kTrend, kX, kTrim},
       [](In in) { return SupFTest(X(in), in.y, in.Number("trim").value_or(kUsualShare)); }},
      {"bai-perron",
       "How many breaks there are, with their dates and intervals",
       {kTrend, kX, kSearch, kCount, kTrim, kConfidence, kHac, kHacLags},
       RunBaiPerron},
      {"rec-cusum", "CUSUM of recursive residuals", regression,
       [](In in) { return CusumTest(X(in), in.y, Residuals::kRecursive); }},
      {"ols-cusum", "CUSUM of OLS residuals", regression,
       [](In in) { return CusumTest(X(in), in.y, Residuals::kOrdinary); }},
      {"rec-mosum",
       "Moving sums of recursive residuals",
       {kTrend, kX, kWindow},
       [](In in) { return MosumTest(X(in), in.y, Residuals::kRecursive, Window(in)); }},
      {"ols-mosum",
       "Moving sums of OLS residuals",
       {kTrend, kX, kWindow},
       [](In in) { return MosumTest(X(in), in.y, Residuals::kOrdinary, Window(in)); }},
      {"inclan-tiao", "A constant variance against one change", regression,
       [](In in) { return InclanTiaoTest(X(in), in.y); }},
      {"homogeneity", "The longest recent stretch with constant coefficients", regression,
       [](In in) { return HomogeneityTest(X(in), in.y); }},
      {"kolmogorov-smirnov", "One distribution on both sides of a date; by default the middle",
       reference, [](In in) { return KolmogorovSmirnovTest(in.y, Reference(in)); }},
      {"chi-square", "The same, by counts in bins", reference,
       [](In in) { return ChiSquareTest(in.y, Reference(in)); }},
      {"wald-sequential",
       "Wald's sequential test of the mean from a date on",
       {kBreak, kMean, kDeviation, kShift},
       [](In in) {
         return WaldSequentialTest(in.y, Reference(in), in.Number("shift").value_or(1));
       }},
      {"harvey-leybourne-taylor",
       "A break in the slope, with or without a unit root",
       {kModel, kBreak},
       [](In in) {
         return HarveyLeybourneTaylorTest(in.y,
                                          {in.Choose("model", BreakModel::kSlope), in.OneBreak()});
       }},
      {"harvey-leybourne-xiao",
       "A trend that bends smoothly, with or without a unit root",
       {kTrend, kFrequencies},
       [](In in) {
         return HarveyLeybourneXiaoTest(
             in.y, {in.TrendOr(Trend::kLinear), in.Count("frequencies").value_or(2)});
       }},
      {"perron-zhu",
       "The date of a bend in the trend, with its interval",
       {kErrors, kConfidence},
       [](In in) {
         return PerronZhuInterval(in.y, in.Choose("errors", Errors::kAuto),
                                  in.Number("confidence").value_or(kUsualConfidence));
       }},
      {"hodrick-prescott", "Trend and cycle by smoothing, as CSV", {kLambda}, RunHodrickPrescott},
      {"beveridge-nelson",
       "Trend and cycle by the long-run forecast, as CSV",
       {kLags, kMaxLags},
       [](In in) { return BeveridgeNelsonDecomposition(in.y, in.Lags()); }},
  };
}

}  // namespace breakwatch
