#include "detectors/unit_root/semiparametric.h"

#include "detectors/core/errors.h"
#include "detectors/inference/simulation.h"
#include "detectors/unit_root/mackinnon.h"

namespace breakwatch {
namespace {

int Bandwidth(Values y, const BandwidthOptions& options) {
  RequireSample(y, kShortestTested);
  const int bandwidth = options.bandwidth.value_or(SchwertLags(y.size(), 4));
  if (bandwidth < 0) throw std::invalid_argument("the bandwidth cannot be negative");
  if (bandwidth > std::ssize(y) / 2) {
    throw InfeasibleError("too few observations for a bandwidth of " + std::to_string(bandwidth));
  }
  return bandwidth;
}

}  // namespace

TestResult PhillipsPerronTest(Values y, const BandwidthOptions& options) {
  const int bandwidth = Bandwidth(y, options);
  const LeastSquaresFit fit = DickeyFuller(y, TrendTerms(options.trend, y.size())).Fit(0);
  const double rows = CountOf(fit.residuals);
  const double variance = fit.residual_sum_of_squares / rows;
  const double long_run = LongRunVariance(fit.residuals, bandwidth);
  TestResult result{.test = "pp",
                    .statistic = std::sqrt(variance / long_run) * fit.TRatio(0) -
                                 (long_run - variance) / (2 * std::sqrt(long_run)) * rows *
                                     std::sqrt(fit.inverse_moments[0][0]),
                    .lags = bandwidth,
                    .observations = static_cast<int>(rows),
                    .details = {{"root", 1 + fit.coefficients[0]}}};
  JudgeByMacKinnon(options.trend, 1, result);
  result.Conclude("a unit root", StationaryAround(options.trend));
  return result;
}

double KpssRatio(Values residuals, int bandwidth) {
  return SumOfSquares(PartialSums(residuals)) /
         (Square(CountOf(residuals)) * LongRunVariance(residuals, bandwidth));
}

TestResult KpssTest(Values y, const BandwidthOptions& options) {
  if (options.trend == Trend::kNone)
    throw std::invalid_argument("kpss needs a constant or a trend");
  const auto statistic = [&](Values series, int bandwidth) {
    return KpssRatio(Detrended(series, TrendTerms(options.trend, series.size())), bandwidth);
  };
  const int bandwidth = Bandwidth(y, options);
  TestResult result{.test = "kpss",
                    .statistic = statistic(y, bandwidth),
                    .tail = Tail::kUpper,
                    .lags = bandwidth,
                    .observations = static_cast<int>(y.size())};
  JudgeOnNoise(result, y.size(), KeyOf("", options.trend), kCheapDraws, statistic);
  result.Conclude("stationarity", "the series has a unit root or a break");
  return result;
}

}  // namespace breakwatch
