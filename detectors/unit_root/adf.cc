#include "detectors/unit_root/adf.h"

#include "detectors/unit_root/mackinnon.h"

namespace breakwatch {

std::string_view StationaryAround(Trend trend) {
  if (trend == Trend::kNone) return "the series is stationary around zero";
  return trend == Trend::kConstant ? "the series is stationary around a constant"
                                   : "the series is stationary around a linear trend";
}

TestResult AdfTest(Values y, const AdfOptions& options) {
  constexpr std::size_t kShortest = 10;
  RequireSample(y, kShortest);
  const DickeyFuller regression(y, TrendTerms(options.trend, y.size()));
  const int lags = regression.ChooseLags(options.lags);
  const LeastSquaresFit fit = regression.Fit(lags);

  TestResult result{.test = "adf",
                    .statistic = fit.TRatio(0),
                    .lags = lags,
                    .observations = static_cast<int>(fit.residuals.size()),
                    .details = {{"root", 1 + fit.coefficients[0]}}};
  JudgeByMacKinnon(options.trend, 1, result);
  result.Conclude("a unit root", StationaryAround(options.trend));
  return result;
}

}  // namespace breakwatch
