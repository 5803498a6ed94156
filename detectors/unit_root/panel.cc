#include "detectors/unit_root/panel.h"

#include "detectors/core/distributions.h"
#include "detectors/inference/simulation.h"

namespace breakwatch {
namespace {

void RemoveTimeEffects(Columns& series) {
  for (std::size_t t = 0; t < series.front().size(); ++t) {
    double mean = 0;
    for (const auto& one : series) mean += one[t] / CountOf(series);
    for (auto& one : series) one[t] -= mean;
  }
}

}  // namespace

TestResult ImPesaranShinTest(Columns series, const PanelOptions& options) {
  if (series.size() < (options.time_effects ? 3U : 2U)) {
    throw std::invalid_argument("a panel needs two series or more, and three for time effects");
  }
  if (options.lags.size() != 1 && options.lags.size() != series.size()) {
    throw std::invalid_argument("give one number of lags, or one for each series");
  }
  if (options.time_effects) RemoveTimeEffects(series);

  TestResult result{.test = "ips", .observations = static_cast<int>(series.front().size())};
  const double count = CountOf(series);
  double mean = 0;
  double variance = 0;
  for (std::size_t i = 0; i < series.size(); ++i) {
    TestResult part = AdfTest(series[i], {options.trend, options.lags[i % options.lags.size()]});
    const auto null = AdfNull(options.trend, series[i].size(), part.lags);
    const double expected = Mean(null->sorted());
    mean += expected / count;
    variance += (SumOfSquares(null->sorted()) / CountOf(null->sorted()) - Square(expected)) / count;
    result.statistic += part.statistic / count;
    result.lags = std::max(result.lags, part.lags);
    if (i < options.names.size()) part.test = options.names[i];
    result.parts.push_back(std::move(part));
  }
  const double error = std::sqrt(variance / count);
  result.critical_values =
      CriticalValuesBy([&](double level) { return mean + error * NormalQuantile(level); });
  result.p_value = NormalCdf((result.statistic - mean) / error);
  result.details = {{"w", (result.statistic - mean) / error}};
  result.Conclude("a unit root in every series", "at least one is stationary");
  return result;
}

}  // namespace breakwatch
