#include "detectors/model/volatility.h"

#include <algorithm>
#include <array>

#include "detectors/core/vectorised.h"

namespace breakwatch {
namespace {

// The candidates run side by side, one in each lane. The rest of the lanes have constant variance.
constexpr std::size_t kCandidates = 5;
constexpr std::size_t kGridLanes = 8;
using Grid = std::array<double, kGridLanes>;
constexpr Grid kAlphas{0.05, 0.1, 0.15, 0.2, 0.3};
constexpr Grid kBetas{0.92, 0.85, 0.8, 0.7, 0.4};

// In units of twice the log likelihood.
constexpr double kAdoptionPenalty = 5;
constexpr double kRetentionPenalty = 1;
constexpr double kBreakPenalty = 7;

// Squared residuals, relative to their mean between breaks.
struct Squares {
  Scratch relative;
  double log_scale = 0;  // The sum over residuals of the log of that mean.
};

// `least` keeps a stretch of constant values from having an infinite likelihood.
Squares Standardise(Values residuals, std::span<const std::size_t> breaks, double least) {
  Squares squares{.relative = Scratch(residuals.size())};
  std::size_t start = 0;
  for (std::size_t next = 0; next <= breaks.size(); ++next) {
    const std::size_t end = next < breaks.size() ? breaks[next] : residuals.size();
    if (end == start) continue;
    const Values stretch = residuals.subspan(start, end - start);
    const double variance = std::max(SumOfSquares(stretch) / CountOf(stretch), least);
    ForEach(start, end,
            [=, out = squares.relative.data(), scale = 1 / std::sqrt(variance)](std::size_t i) {
              out[i] = Square(scale * residuals[i]);
            });
    squares.log_scale += CountOf(stretch) * std::log(variance);
    start = end;
  }
  return squares;
}

struct Likelihoods {
  Grid deviances;
  // Heavy tails inflate a quasi-likelihood ratio by (kurtosis - 1) / 2.
  Grid inflations;
};

Likelihoods Evaluate(const Squares& squares) {
  return Vectorised([relative = Values(squares.relative), log_scale = squares.log_scale] {
    // One logarithm serves this many variances, whose product cannot overflow.
    constexpr std::size_t kBlock = 32;
    Grid variances;
    variances.fill(1);
    Grid log_variances{};
    Grid second{};
    Grid fourth{};
    for (std::size_t start = 0; start < relative.size(); start += kBlock) {
      Grid products;
      BREAKWATCH_LANE_LOOP
      for (std::size_t j = 0; j < kGridLanes; ++j) products[j] = 1;
      for (const double squared :
           relative.subspan(start, std::min(kBlock, relative.size() - start))) {
        BREAKWATCH_LANE_LOOP
        for (std::size_t j = 0; j < kGridLanes; ++j) {
          const double standardised = squared / variances[j];
          second[j] += standardised;
          fourth[j] += Square(standardised);
          products[j] *= variances[j];
          variances[j] = Garch::Next(kAlphas[j], kBetas[j], variances[j], squared);
        }
      }
      BREAKWATCH_LANE_LOOP
      for (std::size_t j = 0; j < kGridLanes; ++j) log_variances[j] += Log(products[j]);
    }
    const double count = CountOf(relative);
    Likelihoods likelihoods;
    BREAKWATCH_LANE_LOOP
    for (std::size_t j = 0; j < kGridLanes; ++j) {
      likelihoods.deviances[j] = log_scale + log_variances[j] + count * Log(second[j] / count);
      likelihoods.inflations[j] = Larger(1, (fourth[j] * count / Square(second[j]) - 1) / 2);
    }
    return likelihoods;
  });
}

}  // namespace

VolatilityFit FitVolatility(Values residuals, const std::vector<std::size_t>& breaks,
                            bool was_clustered) {
  VolatilityFit fit;
  const double total = SumOfSquares(residuals);
  if (total == 0) return fit;

  const double least = 1e-6 * total / CountOf(residuals);
  const Squares broken = Standardise(residuals, breaks, least);
  const Squares whole = breaks.empty() ? Squares{} : Standardise(residuals, {}, least);
  const Likelihoods between = Evaluate(broken);
  const Likelihoods across = breaks.empty() ? between : Evaluate(whole);
  const double constant = between.deviances[kCandidates];
  double best = was_clustered ? kRetentionPenalty : kAdoptionPenalty;
  const auto consider = [&](std::size_t j, bool across_breaks) {
    const Likelihoods& likelihoods = across_breaks ? across : between;
    const double gain = (constant - likelihoods.deviances[j]) / likelihoods.inflations[j] +
                        (across_breaks ? kBreakPenalty * CountOf(breaks) : 0);
    if (gain <= best) return;
    best = gain;
    fit.garch = {kAlphas[j], kBetas[j]};
    fit.explains_breaks = across_breaks;
  };
  for (std::size_t j = 0; j < kCandidates; ++j) {
    consider(j, false);
    if (!breaks.empty()) consider(j, true);
  }
  if (!fit.clustered()) return fit;

  const Squares& squares = fit.explains_breaks ? whole : broken;
  fit.standardised.resize(residuals.size());
  Garch garch = fit.garch;
  for (std::size_t i = 0; i < residuals.size(); ++i) {
    fit.standardised[i] = garch.variance;
    garch.Update(squares.relative[i]);
  }
  fit.garch = garch;
  ForEach(0, residuals.size(), [=, out = fit.standardised.data()](std::size_t i) {
    out[i] = residuals[i] / std::sqrt(out[i]);
  });
  return fit;
}

}  // namespace breakwatch
