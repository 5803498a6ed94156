#include "detectors/classify/rescaling.h"

#include <algorithm>

namespace breakwatch {
namespace {

// In observations on each side. Shorter follows clusters better, and costs the tests power.
double Bandwidth(std::size_t length) {
  return std::max(6.0, 0.6 * std::sqrt(static_cast<double>(length)));
}

}  // namespace

std::vector<double> LocalVolatility(Values shocks) {
  constexpr double kLeastShare =
      1e-3;  // Of the mean variance, so that a frozen stretch can divide.
  const double kept = 1 - 1 / Bandwidth(shocks.size());
  const double least = kLeastShare * SumOfSquares(shocks) / CountOf(shocks) + 1e-300;
  std::vector<double> volatility(shocks.size());
  std::vector<double> weights(shocks.size());
  double sum = 0;
  double weight = 0;
  for (std::size_t t = 0; t < shocks.size(); ++t) {
    volatility[t] = sum = kept * sum + Square(shocks[t]);
    weights[t] = weight = kept * weight + (shocks[t] != 0 ? 1 : kLeastShare);
  }
  sum = weight = 0;
  for (std::size_t t = shocks.size(); t-- > 0;) {
    volatility[t] = std::sqrt(std::max((volatility[t] + sum) / (weights[t] + weight), least));
    sum = kept * (sum + Square(shocks[t]));
    weight = kept * (weight + (shocks[t] != 0 ? 1 : kLeastShare));
  }
  return volatility;
}

bool VolatilityChanges(Values volatility) {
  constexpr double kOverChance = 1.15;
  const double variation =
      SumOfSquares(volatility) / CountOf(volatility) / Square(Mean(volatility)) - 1;
  // The smoothing averages about four bandwidths of squares, and the root halves their error.
  return variation > Square(kOverChance) / (8 * Bandwidth(volatility.size()));
}

std::vector<double> Rescaled(Values y, Values volatility, const RootLayout& layout) {
  std::vector<double> rescaled(y.size());
  std::size_t start = 0;
  for (std::size_t i = 0; i <= layout.breaks.size(); ++i) {
    const std::size_t end = i < layout.breaks.size() ? layout.breaks[i] : y.size();
    double rise = 0;
    double weight = 0;
    for (std::size_t t = start + 1; t < end && layout.trend == Trend::kLinear; ++t) {
      rise += (y[t] - y[t - 1]) / volatility[t];
      weight += 1 / volatility[t];
    }
    const double drift = weight > 0 ? rise / weight : 0;
    rescaled[start] = start > 0 ? rescaled[start - 1] : 0;
    for (std::size_t t = start + 1; t < end; ++t) {
      rescaled[t] = rescaled[t - 1] + (y[t] - y[t - 1] - drift) / volatility[t];
    }
    start = end;
  }
  return rescaled;
}

}  // namespace breakwatch
