#include "detectors/model/volatility.h"

#include <array>

namespace breakwatch {
namespace {

constexpr std::array<Garch, 5> kGrid{
    {{0.05, 0.92}, {0.1, 0.85}, {0.15, 0.8}, {0.2, 0.7}, {0.3, 0.4}}};

// In units of twice the log likelihood.
constexpr double kAdoptionPenalty = 5;
constexpr double kRetentionPenalty = 1;
constexpr double kBreakPenalty = 7;

// Squared residuals, relative to their mean between breaks.
struct Squares {
  std::vector<double> relative;
  double log_scale = 0;  // The sum over residuals of the log of that mean.
};

Squares Standardise(Values residuals, std::vector<std::size_t> ends) {
  // A stretch of constant values would otherwise have an infinite likelihood.
  const double least = 1e-6 * SumOfSquares(residuals) / CountOf(residuals);
  Squares squares;
  ends.push_back(residuals.size());
  std::size_t start = 0;
  for (const std::size_t end : ends) {
    if (end == start) continue;
    const Values stretch = residuals.subspan(start, end - start);
    const double variance = std::max(SumOfSquares(stretch) / CountOf(stretch), least);
    for (const double residual : stretch) squares.relative.push_back(Square(residual) / variance);
    squares.log_scale += CountOf(stretch) * std::log(variance);
    start = end;
  }
  return squares;
}

struct Likelihood {
  double deviance = 0;
  // Heavy tails inflate a quasi-likelihood ratio by (kurtosis - 1) / 2.
  double inflation = 1;
};

Likelihood Evaluate(const Squares& squares, Garch garch) {
  constexpr double kLargestProduct = 1e100;
  double log_variances = 0;
  double product = 1;  // Saves a logarithm per residual.
  double second = 0;
  double fourth = 0;
  for (const double squared : squares.relative) {
    const double standardised = squared / garch.variance;
    second += standardised;
    fourth += Square(standardised);
    product *= garch.variance;
    if (product > kLargestProduct || product < 1 / kLargestProduct) {
      log_variances += std::log(product);
      product = 1;
    }
    garch.Update(squared);
  }
  const double count = CountOf(squares.relative);
  return {squares.log_scale + log_variances + std::log(product) + count * std::log(second / count),
          std::max(1.0, (fourth * count / Square(second) - 1) / 2)};
}

}  // namespace

VolatilityFit FitVolatility(Values residuals, const std::vector<std::size_t>& breaks,
                            bool was_clustered) {
  VolatilityFit fit{.variances = std::vector<double>(residuals.size(), 1)};
  if (SumOfSquares(residuals) == 0) return fit;

  const Squares broken = Standardise(residuals, breaks);
  const Squares whole = Standardise(residuals, {});
  const double constant = Evaluate(broken, {}).deviance;
  double best = was_clustered ? kRetentionPenalty : kAdoptionPenalty;
  const auto consider = [&](const Garch& garch, bool across_breaks) {
    const Likelihood likelihood = Evaluate(across_breaks ? whole : broken, garch);
    const double gain = (constant - likelihood.deviance) / likelihood.inflation +
                        (across_breaks ? kBreakPenalty * CountOf(breaks) : 0);
    if (gain <= best) return;
    best = gain;
    fit.garch = garch;
    fit.explains_breaks = across_breaks;
  };
  for (const Garch& garch : kGrid) {
    consider(garch, false);
    if (!breaks.empty()) consider(garch, true);
  }

  const Squares& squares = fit.explains_breaks ? whole : broken;
  for (std::size_t i = 0; i < residuals.size(); ++i) {
    fit.variances[i] = fit.garch.variance;
    fit.garch.Update(squares.relative[i]);
  }
  return fit;
}

}  // namespace breakwatch
