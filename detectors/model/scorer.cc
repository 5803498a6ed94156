#include "detectors/model/scorer.h"

#include <algorithm>

#include "detectors/core/vectorised.h"

namespace breakwatch {
namespace {

constexpr std::ptrdiff_t kFewestRanked = 25;
constexpr std::ptrdiff_t kAlwaysRanked = 400;

// Student scores are capped, since a short sample can look Gaussian without being so.
constexpr double kGaussianCap = 3.5;
constexpr double kCautiousCap = 2.5;

// A new regime counts the old one's variance as this many observations of its own, unless the two
// differ by more than the factor.
constexpr double kBorrowedDegrees = 10;
constexpr double kLargestBorrowedRatio = 16;

// Tied values are spread over this many standard deviations on either side. Otherwise a small drift
// in the fit would carry all of them at once into the next bin of the ranks.
constexpr double kDither = 0.35;
constexpr double kTiesToDither = 0.15;

// Where ranked values do move with the fit, a sharp peak or edge in their distribution would turn
// that small drift into a large one of the scores. Dither blunts it: always a little, and enough to
// widen the middle half to this share of a Gaussian's.
constexpr double kLeastBlunting = 0.3;
constexpr double kLeastWidth = 0.85;

double BluntingDither(std::span<double> residuals) {
  constexpr double kGaussianQuartileRange = 1.349;
  const double width = (QuantileInPlace(residuals, 0.75) - QuantileInPlace(residuals, 0.25)) /
                       kGaussianQuartileRange;
  // A uniform variable's variance is a third of its half-width squared.
  return std::sqrt(3 * std::max(Square(kLeastBlunting), Square(kLeastWidth) - Square(width)));
}

// The residuals of all segments that have noise, each segment scaled to unit variance.
struct Pool {
  Scratch residuals;
  double ties = 0;
};

// `values` are the fitted residuals, relative to any volatility that clusters.
Pool PoolSegments(const FittedResiduals& fitted, Values values) {
  Pool pool{.residuals = Scratch(values.size())};
  std::size_t pooled = 0;
  const auto& starts = fitted.segment_starts;
  for (std::size_t segment = 0; segment < starts.size(); ++segment) {
    const std::size_t end = segment + 1 < starts.size() ? starts[segment + 1] : values.size();
    const Values own = values.subspan(starts[segment], end - starts[segment]);
    const double sum = SumOfSquares(own);
    if (sum <= CountOf(own) * Square(fitted.least_scale)) continue;
    const double scale = 1 / std::sqrt(sum / CountOf(own));
    ForEach(0, own.size(),
            [=, out = &pool.residuals[pooled]](std::size_t i) { out[i] = scale * own[i]; });
    pooled += own.size();
    pool.ties += fitted.ties[segment];
  }
  pool.residuals.resize(pooled);
  pool.ties /= std::max(1.0, CountOf(pool.residuals));
  return pool;
}

// The inverse of Wallace's approximation (see StudentScore), without its small correction.
double NormalToStudent(double z, double degrees) {
  return std::sqrt(degrees * std::expm1(z * z / degrees));
}

}  // namespace

Scorer::Scorer(const FittedResiduals& residuals, bool was_clustered, double jump_probability) {
  VolatilityFit volatility;
  Values standardised = residuals.values;
  Pool pool = PoolSegments(residuals, standardised);
  const bool lattice = pool.ties > kTiesToDither;
  if (!lattice && pool.residuals.size() == residuals.values.size()) {
    volatility = FitVolatility(residuals.values, residuals.variance_breaks, was_clustered);
  }
  if (volatility.clustered()) {
    standardised = volatility.standardised;
    pool = PoolSegments(residuals, standardised);
  }
  garch_ = volatility.garch;
  explains_breaks_ = volatility.explains_breaks;
  FitVariance(residuals, volatility, lattice);
  exact_ = variance_ <= Square(residuals.least_scale);
  if (exact_) {
    variance_ = Square(residuals.least_scale);
    return;
  }

  tails_ = FitTails(pool.residuals, pool.ties, jump_probability);
  tails_.wild = std::max(tails_.wild, NormalToStudent(Tails::kLeastWild, degrees_));
  tails_.jump = std::max(tails_.jump, tails_.wild);
  dither_ = lattice ? kDither : 0;
  const bool moves_with_fit = !residuals.anchored || (lattice && residuals.has_lags);
  if (moves_with_fit && !tails_.gaussian && !pool.residuals.empty()) {
    dither_ = BluntingDither(pool.residuals);
  }
  FillRanks(residuals, standardised);
}

void Scorer::FitVariance(const FittedResiduals& residuals, const VolatilityFit& volatility,
                         bool lattice) {
  const std::size_t start = residuals.segment_starts.back();
  const Values selected = Values(residuals.values).subspan(start, residuals.selected);
  const Values later = Values(residuals.values).subspan(start + residuals.selected);
  const double sum = residuals.selected_weight * SumOfSquares(selected) + SumOfSquares(later);
  const double weights = residuals.selected_weight * CountOf(selected) + CountOf(later);
  const double own = weights > 0 ? sum / weights : 0;
  const double own_degrees = std::max(weights - residuals.own_terms, 0.0);

  // A run of equal counts says little, and volatility that clusters returns to where it was.
  const bool lasting = lattice || volatility.explains_breaks;
  const std::size_t from =
      lasting || residuals.variance_breaks.empty() ? 0 : residuals.variance_breaks.back();
  const Values earlier = Values(residuals.values).subspan(from, start - from);
  const double old = earlier.empty() ? 0 : SumOfSquares(earlier) / CountOf(earlier);
  const bool comparable = own_degrees < 1 || lasting ||
                          (own <= kLargestBorrowedRatio * old + Square(residuals.least_scale) &&
                           own > Square(residuals.least_scale));
  const double most = volatility.clustered() ? CountOf(earlier) : kBorrowedDegrees;
  const double borrowed = comparable ? std::min(CountOf(earlier), most) : 0;

  degrees_ = std::max(own_degrees + borrowed, 1.0);
  variance_ = borrowed > 0 ? (own * own_degrees + old * borrowed) / (own_degrees + borrowed) : own;
}

void Scorer::FillRanks(const FittedResiduals& residuals, Values standardised) {
  rank_scale_ = std::sqrt(variance_);
  const Values own = standardised.subspan(residuals.segment_starts.back() +
                                          (residuals.selected_weight < 1 ? residuals.selected : 0));
  Scratch values(own.size());
  ForEach(0, own.size(), [=, out = values.data(), scale = 1 / rank_scale_](std::size_t i) {
    out[i] = scale * own[i];
  });
  if (dither_ > 0) {
    Random random(residuals.values.size());
    for (double& value : values) value += Dither(random);
  }
  ranks_.Insert(values);
  ranked_ = std::ssize(own) >= (tails_.gaussian ? kAlwaysRanked : kFewestRanked);
}

// Wallace's (1959) approximation of the normal score of a Student variable.
double Scorer::StudentScore(double residual, double variance, double degrees) const {
  const double cap = tails_.gaussian ? kGaussianCap : kCautiousCap;
  const double factor = degrees * Square((8 * degrees + 1) / (8 * degrees + 3));
  const double precision = 1 / (variance * degrees);
  const double size = std::sqrt(factor * Log(1 + Square(residual) * precision));
  return std::copysign(Smaller(size, cap), residual);
}

}  // namespace breakwatch
