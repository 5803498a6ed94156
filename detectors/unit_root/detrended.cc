#include "detectors/unit_root/detrended.h"

#include "detectors/inference/simulation.h"

namespace breakwatch {

std::vector<double> GlsDetrended(Values y, Trend trend, double c) {
  if (trend == Trend::kNone)
    throw std::invalid_argument("GLS detrending needs a constant or a trend");
  if (!(c <= 0 && c >= -50)) throw std::invalid_argument("c must be from -50 to 0");
  const double root = 1 + c / CountOf(y);
  const auto quasi_differences = [&](std::vector<double> x) {
    for (std::size_t t = x.size(); t-- > 1;) x[t] -= root * x[t - 1];
    return x;
  };
  const Columns terms = TrendTerms(trend, y.size());
  Columns filtered;
  for (const auto& term : terms) filtered.push_back(quasi_differences(term));
  std::vector<double> rest = Detrended(y, terms);
  const LeastSquaresFit fit = FitLeastSquares(filtered, quasi_differences(rest));
  for (std::size_t j = 0; j < terms.size(); ++j) {
    for (std::size_t t = 0; t < rest.size(); ++t) rest[t] -= fit.coefficients[j] * terms[j][t];
  }
  return rest;
}

TestResult DfGlsTest(Values y, const GlsOptions& options) {
  RequireSample(y, kShortestTested);
  const double c = options.c.value_or(options.trend == Trend::kLinear ? -13.5 : -7);
  const auto statistic = [&](Values series, const LagChoice& lags) {
    return RootStatistic("dfgls", {GlsDetrended(series, options.trend, c), {}}, lags);
  };
  TestResult result = statistic(y, options.lags);
  result.details.emplace_back("c", c);
  JudgeOnWalks(result, y.size(), KeyOf("", options.trend, c), kCheapDraws,
               [&](Values walk, int lags) { return statistic(walk, {.fixed = lags}).statistic; });
  result.Conclude("a unit root", StationaryAround(options.trend));
  return result;
}

TestResult SchmidtPhillipsTest(Values y, const LagChoice& lags) {
  RequireSample(y, kShortestTested);
  const auto statistic = [](Values series, const LagChoice& choice) {
    // At c = 0 the trend is the line through the first and the last value.
    return RootStatistic(
        "schmidt-phillips",
        {GlsDetrended(series, Trend::kLinear, 0), TrendTerms(Trend::kConstant, series.size())},
        choice);
  };
  TestResult result = statistic(y, lags);
  JudgeOnWalks(result, y.size(), "", kCheapDraws,
               [&](Values walk, int order) { return statistic(walk, {.fixed = order}).statistic; });
  result.Conclude("a unit root", StationaryAround(Trend::kLinear));
  return result;
}

}  // namespace breakwatch
