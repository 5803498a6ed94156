#include "detectors/breaks/regime_fits.h"

#include "detectors/breaks/stability.h"
#include "detectors/core/errors.h"
#include "detectors/regression/least_squares.h"

namespace breakwatch {
namespace {

// A coefficient's error is the sum over the rows of its part of (X'X)^-1 x e.
double HacError(const Columns& x, const LeastSquaresFit& fit, std::size_t term, int lags) {
  std::vector<double> influence(fit.residuals.size());
  for (std::size_t j = 0; j < x.size(); ++j)
    SubtractMultiple(-fit.inverse_moments[term][j], x[j], influence);
  for (std::size_t t = 0; t < influence.size(); ++t) influence[t] *= fit.residuals[t];
  return std::sqrt(std::max(0.0, CountOf(influence) * LongRunVariance(influence, lags)));
}

}  // namespace

std::vector<RegimeFit> FitRegimes(const Columns& x, const std::vector<std::string>& names, Values y,
                                  const std::vector<std::size_t>& breaks,
                                  std::optional<HacOptions> hac) {
  std::vector<RegimeFit> regimes;
  for (std::size_t i = 0; i <= breaks.size(); ++i) {
    const std::size_t start = i == 0 ? 0 : breaks[i - 1];
    const std::size_t end = i < breaks.size() ? breaks[i] : y.size();
    RegimeFit& regime = regimes.emplace_back(RegimeFit{.rows = {start, end - 1}});
    const Columns rows = RowsOf(x, start, end);
    LeastSquaresFit fit;
    try {
      fit = FitLeastSquares(rows, y.subspan(start, end - start));
    } catch (const InfeasibleError&) {
      continue;  // A regressor is constant here.
    }
    regime.scale = std::sqrt(fit.Variance());
    if (hac) {
      const auto usual = static_cast<int>(4 * std::pow(CountOf(fit.residuals) / 100, 2.0 / 9));
      regime.hac_lags = std::min(hac->lags.value_or(usual), static_cast<int>(end - start) - 1);
    }
    for (std::size_t j = 0; j < x.size(); ++j) {
      regime.terms.push_back(
          {names.at(j), fit.coefficients[j],
           hac ? HacError(rows, fit, j, *regime.hac_lags) : fit.StandardError(j)});
    }
  }
  return regimes;
}

}  // namespace breakwatch
