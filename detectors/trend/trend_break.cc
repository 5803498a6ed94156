#include "detectors/trend/trend_break.h"

#include <algorithm>

#include "detectors/breaks/partition.h"
#include "detectors/core/distributions.h"
#include "detectors/core/errors.h"
#include "detectors/unit_root/semiparametric.h"

namespace breakwatch {
namespace {

constexpr std::size_t kShortest = 30;

// The regression of the levels, or of the differences, on a trend that breaks at one date.
class BrokenTrend {
 public:
  struct Fit {
    double change = 0;  // Of the slope.
    double t_ratio = 0;
    std::vector<double> residuals;
  };

  BrokenTrend(Values y, BreakModel model, bool differenced)
      : model_(model),
        differenced_(differenced),
        bandwidth_(SchwertLags(y.size(), 4)),
        rest_(Detrended(y, TrendTerms(Trend::kLinear, y.size()))) {
    if (differenced) rest_ = Differences(rest_);
    basis_ =
        OrthonormalBasis(TrendTerms(differenced ? Trend::kConstant : Trend::kLinear, rest_.size()));
    ProjectOut(basis_, rest_);
  }

  Fit At(std::size_t position) const {
    const std::size_t rows = rest_.size();
    std::vector<double> slope = differenced_ ? Step(position - 1, rows) : Ramp(position - 1, rows);
    ProjectOut(basis_, slope);
    Fit fit{.residuals = rest_};
    if (model_ == BreakModel::kBoth) {
      std::vector<double> jump = differenced_ ? Pulse(position - 1, rows) : Step(position, rows);
      ProjectOut(basis_, jump);
      const Columns extra = OrthonormalBasis({jump});
      ProjectOut(extra, slope);
      ProjectOut(extra, fit.residuals);
    }
    const double length = SumOfSquares(slope);
    fit.change = Dot(slope, fit.residuals) / length;
    for (std::size_t t = 0; t < rows; ++t) fit.residuals[t] -= fit.change * slope[t];
    if (SumOfSquares(fit.residuals) <= 1e-20 * SumOfSquares(rest_)) {
      throw InfeasibleError(
          "the series follows an exact rule, such as a bent line: it has no shocks");
    }
    fit.t_ratio =
        std::abs(fit.change) / std::sqrt(LongRunVariance(fit.residuals, bandwidth_) / length);
    return fit;
  }

  int bandwidth() const { return bandwidth_; }

 private:
  BreakModel model_;
  bool differenced_;
  int bandwidth_;
  std::vector<double> rest_;
  Columns basis_;
};

}  // namespace

TestResult HarveyLeybourneTaylorTest(Values y, const TrendBreakOptions& options) {
  if (options.model == BreakModel::kLevel) {
    throw std::invalid_argument("this tests the slope, so its model is slope or both");
  }
  RequireSample(y, kShortest);
  if (options.position && (*options.position < 3 || *options.position + 3 > y.size())) {
    throw InfeasibleError("the break is too near the sample's edge: each side needs 3 rows");
  }
  const auto best = [&](bool differenced) {
    const BrokenTrend trend(y, options.model, differenced);
    const std::size_t position = BestDate(options.position.value_or(y.size() / 10),
                                          options.position.value_or(9 * y.size() / 10),
                                          [&](std::size_t date) { return trend.At(date).t_ratio; });
    const BrokenTrend::Fit fit = trend.At(position);
    return std::tuple(static_cast<double>(position), fit.t_ratio,
                      KpssRatio(fit.residuals, trend.bandwidth()));
  };
  const auto [level_date, level_t, level_kpss] = best(false);
  const auto [difference_date, difference_t, difference_kpss] = best(true);
  const double lambda = std::exp(-Square(500 * level_kpss * difference_kpss));

  // Their Table 1, at 1%, 5% and 10%. At a known date both t-ratios are normal.
  const bool slope = options.model == BreakModel::kSlope;
  CriticalValues critical =
      slope ? CriticalValues{3.135, 2.563, 2.284} : CriticalValues{3.654, 3.162, 2.904};
  CriticalValues m =
      slope ? CriticalValues{0.890, 0.853, 0.835} : CriticalValues{1.037, 1.052, 1.062};
  if (options.position) m.fill(1);
  for (std::size_t i = 0; i < critical.size(); ++i) {
    if (options.position) critical[i] = -NormalQuantile(Probability(kLevels[i]) / 2);
    critical[i] += (m[1] - m[i]) * (1 - lambda) * difference_t;
  }
  TestResult result{
      .test = "harvey-leybourne-taylor",
      .statistic = lambda * level_t + m[1] * (1 - lambda) * difference_t,
      .tail = Tail::kUpper,
      .critical_values = critical,
      .lags = SchwertLags(y.size(), 4),
      .observations = static_cast<int>(y.size()),
      .breaks = {static_cast<std::size_t>(
          std::llround(std::lerp(difference_date, level_date, lambda)))},
      .details = {{"lambda", lambda}, {"levels_t", level_t}, {"differences_t", difference_t}}};
  if (options.position) result.p_value = 2 * NormalCdf(-result.statistic);
  result.Conclude("a constant slope", "the trend broke, whether or not there is a unit root");
  return result;
}

TestResult PerronZhuInterval(Values y, Errors errors, double confidence) {
  if (!(confidence >= 0.5 && confidence < 1))
    throw std::invalid_argument("the confidence must be from 0.5 to below 1");
  RequireSample(y, kShortest);
  const BrokenTrend trend(y, BreakModel::kSlope, false);
  const std::size_t position = BestDate(
      2, y.size() - 2, [&](std::size_t date) { return -SumOfSquares(trend.At(date).residuals); });
  const BrokenTrend::Fit fit = trend.At(position);
  const double length = CountOf(y);
  const auto date = static_cast<double>(position);
  const double share = date / length;
  const double stationary = std::sqrt(4 * LongRunVariance(fit.residuals, trend.bandwidth()) /
                                      (length * share * (1 - share) * Square(fit.change)));
  const double integrated =
      std::sqrt(2 * LongRunVariance(Differences(fit.residuals), trend.bandwidth()) * length /
                (15 * Square(fit.change)));
  const bool fade = errors == Errors::kAuto ? HarveyLeybourneTaylorTest(y).Detail("lambda") > 0.5
                                            : errors == Errors::kStationary;
  const double reach = NormalQuantile((1 + confidence) / 2) * (fade ? stationary : integrated);
  return {
      .test = "perron-zhu",
      .statistic = fit.change,
      .lags = trend.bandwidth(),
      .observations = static_cast<int>(y.size()),
      .breaks = {position},
      .details = {{"confidence", confidence},
                  {"date_error_if_stationary", stationary},
                  {"date_error_if_unit_root", integrated}},
      .conclusion =
          std::string("The statistic is the change of slope. The interval takes it that shocks ") +
          (fade ? "fade" : "stay") + ", and that there is a break.",
      .intervals = {{static_cast<std::size_t>(std::max(1.0, std::floor(date - reach))),
                     static_cast<std::size_t>(std::min(length - 1, std::ceil(date + reach)))}}};
}

}  // namespace breakwatch
