#pragma once

#include <vector>

#include "detectors/core/random.h"
#include "detectors/core/record.h"
#include "detectors/core/scratch.h"
#include "detectors/model/tails.h"
#include "detectors/model/volatility.h"
#include "detectors/sequential/rank_score.h"

namespace breakwatch {

// A model's residuals on the sample that it was fitted to, oldest first.
struct FittedResiduals {
  Scratch values;
  std::vector<std::size_t> segment_starts;  // The last is the current regime's.
  std::vector<double> ties;  // By segment, how many rows repeat the value before them.
  std::vector<std::size_t> variance_breaks;  // Those of the starts at which the variance changed.
  std::size_t selected = 0;    // So many of the current regime's first rows set off its alarm,
  double selected_weight = 1;  // and count for this much each.
  double own_terms = 0;        // Coefficients fitted to the current regime alone.
  double least_scale = 0;      // Residuals this small are not noise but rounding.
  bool has_lags = false;
  bool anchored = false;  // Ranked values will not move with the estimate of the mean.
};

// Turns recursive residuals into N(0, 1) scores for the charts.
//
// Ranks are exact for any distribution, but in a short sample they cannot tell a large residual
// from a huge one. So a regime is scored by Student's t while it is too young for ranks, or while
// it is short and looks Gaussian.
class Scorer {
 public:
  Scorer() = default;
  Scorer(const FittedResiduals& residuals, bool was_clustered, double jump_probability);

  // In conditional standard deviations.
  double Studentise(double residual) const {
    return residual / std::sqrt(variance_ * garch_.variance);
  }

  // Whether a residual, or an error that is at least as large, is clearly short of the wild limit.
  bool Tame(double residual) const {
    constexpr double kClearly = 0.999;
    return Square(residual) < kClearly * Square(tails_.wild) * variance_ * garch_.variance;
  }

  // Scores the residual error / root, and learns from it. Ranks are taken of residual + shift.
  double Score(double error, double root, double shift, Random& random) {
    const double residual = error / root;
    const double variance = variance_;
    const double volatility = garch_.variance;
    const double degrees = degrees_++;
    variance_ += (Square(residual) - variance) / degrees_;
    double spread = rank_scale_;
    if (clustered()) {
      spread *= std::sqrt(volatility);
      garch_.Update(Square(residual / rank_scale_));
    }
    if (!ranked_) return StudentScore(residual, variance * volatility, degrees);
    if (dither_ > 0) shift += spread * Dither(random);
    // The score does not wait for the division above, which is much of an observation's time.
    return ranks_.ScoreRatio(error + root * shift, root * spread, random());
  }

  // The series has no noise: there is nothing to score, and any departure is wild.
  bool exact() const { return exact_; }
  // Whether scores can be trusted to have unit variance, and not merely zero mean.
  bool spread_known() const { return ranked_ || tails_.gaussian; }
  bool clustered() const { return garch_.alpha > 0; }
  // Clustering accounts for the sample's variance breaks.
  bool explains_breaks() const { return explains_breaks_; }
  const Tails& tails() const { return tails_; }
  double scale() const { return std::sqrt(variance_); }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, variance_)(2, degrees_)(3, garch_)(4, tails_)(5, rank_scale_)(6, dither_)(
        7, exact_)(8, ranked_)(9, explains_breaks_)(10, ranks_);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(variance_ > 0 && degrees_ >= 1 && rank_scale_ > 0 &&
                             Within(dither_, 0, 10));
    }
  }

 private:
  void FitVariance(const FittedResiduals& residuals, const VolatilityFit& volatility, bool lattice);
  void FillRanks(const FittedResiduals& residuals, Values standardised);
  double StudentScore(double residual, double variance, double degrees) const;
  double Dither(Random& random) const { return dither_ * (2 * random.Uniform() - 1); }

  double variance_ = 1;
  double degrees_ = 1;
  Garch garch_;
  Tails tails_;
  double rank_scale_ = 1;  // Fixed between fits, so that ranked values stay exchangeable.
  double dither_ = 0;
  bool exact_ = false;
  bool ranked_ = false;
  bool explains_breaks_ = false;
  RankScore ranks_;
};

}  // namespace breakwatch
