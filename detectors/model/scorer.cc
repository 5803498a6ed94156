#include "detectors/model/scorer.h"

#include <algorithm>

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

double BluntingDither(const std::vector<double>& residuals) {
  constexpr double kGaussianQuartileRange = 1.349;
  const double width =
      (Quantile(residuals, 0.75) - Quantile(residuals, 0.25)) / kGaussianQuartileRange;
  // A uniform variable's variance is a third of its half-width squared.
  return std::sqrt(3 * std::max(Square(kLeastBlunting), Square(kLeastWidth) - Square(width)));
}

// The residuals of all segments that have noise, each segment scaled to unit variance.
struct Pool {
  std::vector<double> residuals;
  double ties = 0;
};

Pool PoolSegments(const FittedResiduals& fitted, const std::vector<double>& variances) {
  Pool pool;
  const auto& starts = fitted.segment_starts;
  for (std::size_t segment = 0; segment < starts.size(); ++segment) {
    const std::size_t start = starts[segment];
    const std::size_t end = segment + 1 < starts.size() ? starts[segment + 1] : variances.size();
    double sum = 0;
    for (std::size_t i = start; i < end; ++i) sum += Square(fitted.values[i]) / variances[i];
    const auto count = static_cast<double>(end - start);
    if (sum <= count * Square(fitted.least_scale)) continue;
    for (std::size_t i = start; i < end; ++i) {
      pool.residuals.push_back(fitted.values[i] / std::sqrt(variances[i] * sum / count));
      pool.ties += fitted.tied[i] ? 1 : 0;
    }
  }
  pool.ties /= std::max(1.0, CountOf(pool.residuals));
  return pool;
}

// Wallace's (1959) approximation of the normal score of a Student variable, and its inverse.
double StudentToNormal(double t, double degrees) {
  const double size = std::sqrt(degrees * std::log1p(t * t / degrees));
  return std::copysign(size * (8 * degrees + 1) / (8 * degrees + 3), t);
}
double NormalToStudent(double z, double degrees) {
  return std::sqrt(degrees * std::expm1(z * z / degrees));
}

}  // namespace

Scorer::Scorer(const FittedResiduals& residuals, bool was_clustered, double jump_probability) {
  VolatilityFit volatility{.variances = std::vector<double>(residuals.values.size(), 1)};
  Pool pool = PoolSegments(residuals, volatility.variances);
  const bool lattice = pool.ties > kTiesToDither;
  if (!lattice && pool.residuals.size() == residuals.values.size()) {
    volatility = FitVolatility(residuals.values, residuals.variance_breaks, was_clustered);
    if (volatility.clustered()) pool = PoolSegments(residuals, volatility.variances);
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
  FillRanks(residuals, volatility);
}

void Scorer::FitVariance(const FittedResiduals& residuals, const VolatilityFit& volatility,
                         bool lattice) {
  const std::size_t start = residuals.segment_starts.back();
  double sum = 0;
  double weights = 0;
  for (std::size_t i = start; i < residuals.values.size(); ++i) {
    sum += residuals.weights[i] * Square(residuals.values[i]);
    weights += residuals.weights[i];
  }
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

void Scorer::FillRanks(const FittedResiduals& residuals, const VolatilityFit& volatility) {
  rank_scale_ = std::sqrt(variance_);
  Random random(residuals.values.size());
  std::ptrdiff_t count = 0;
  for (std::size_t i = residuals.segment_starts.back(); i < residuals.values.size(); ++i) {
    if (residuals.weights[i] < 1) continue;
    const double spread = rank_scale_ * std::sqrt(volatility.variances[i]);
    ranks_.Insert(residuals.values[i] / spread + Dither(random));
    ++count;
  }
  ranked_ = count >= (tails_.gaussian ? kAlwaysRanked : kFewestRanked);
}

double Scorer::Score(double residual, double shift, Random& random) {
  double score = 0;
  if (ranked_) {
    const double spread = clustered() ? rank_scale_ * std::sqrt(garch_.variance) : rank_scale_;
    const double value = (residual + shift) / spread + Dither(random);
    score = ranks_.Score(value, random.Uniform());
  } else {
    const double cap = tails_.gaussian ? kGaussianCap : kCautiousCap;
    score = std::clamp(StudentToNormal(Studentise(residual), degrees_), -cap, cap);
  }
  if (clustered()) garch_.Update(Square(residual / rank_scale_));
  ++degrees_;
  variance_ += (Square(residual) - variance_) / degrees_;
  return score;
}

}  // namespace breakwatch
