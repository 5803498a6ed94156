#include "detectors/breaks/dating.h"

#include <algorithm>
#include <limits>
#include <vector>

#include "detectors/regression/least_squares.h"
#include "detectors/regression/recursive_least_squares.h"

namespace breakwatch {
namespace {

constexpr double kImpossible = -std::numeric_limits<double>::infinity();

// What is expected of a kind of change before the data are seen: its odds, and the Cauchy scale of
// its size in standard deviations. Soon after a break several stories fit about equally well, and
// these make the likelier one win: a few high values are a step sooner than a steep ramp.
struct Prior {
  double odds;
  double scale;
};
constexpr Prior kStepPrior{1, 1.5};
constexpr Prior kRampOfLevelPrior{0.04, 0.1};
constexpr Prior kRampOfTrendPrior{0.3, 0.05};
constexpr Prior kRampOfCurvePrior{5, 0.05};
constexpr Prior kDriftPrior{1, 0.7};
constexpr Prior kJumpPrior{1, 5};
constexpr double kVarianceOdds = 1;
constexpr double kVarianceOfRelationOdds = 0.02;

// The scale from before the break counts as this many rows, in case the regime was short.
constexpr double kPriorRows = 5;

// Unless a jump was seen, no residual may weigh more than this many standard deviations.
constexpr double kLargestResidual = 4;

// How well one kind of change explains the data, by position.
struct Profile {
  Change change;
  std::vector<double> evidence;  // The log posterior odds against no break, up to a constant.
  std::vector<double> sizes;
  std::vector<double> standard_errors;
};

enum class Shape { kPulse, kStep, kRamp };

class Dater {
 public:
  explicit Dater(const DatingProblem& problem)
      : problem_(problem), size_(problem.deviations.size()) {
    for (const auto& term : problem.terms) terms_.push_back(Filter(term));
    basis_ = OrthonormalBasis(terms_);
    residuals_ = Filter(problem.deviations);
    ProjectOut(basis_, residuals_);
    if (!problem.jump) {
      const double limit = kLargestResidual * std::max(problem.scale, Scale(0, size_));
      for (double& residual : residuals_) residual = std::clamp(residual, -limit, limit);
      ProjectOut(basis_, residuals_);
    }
    total_ = SumOfSquares(residuals_);
  }

  // A regressor of the given shape starts at each position in turn. With F the autoregressive
  // filter and M the projection off the terms, it explains (d'F'e)^2 / d'F'MFd.
  Profile Mean(Change change, Shape shape, const Prior& prior) const {
    const std::vector<double> numerators = Correlate(residuals_, shape);
    std::vector<double> lengths = FilteredLengths(shape);
    const std::vector<double> whole = lengths;
    for (const auto& direction : basis_) {
      const std::vector<double> overlaps = Correlate(direction, shape);
      for (std::size_t i = 0; i < size_; ++i) lengths[i] -= Square(overlaps[i]);
    }
    Profile profile = Empty(change);
    for (std::size_t i = problem_.earliest; i <= problem_.latest; ++i) {
      if (lengths[i] <= 1e-9 * whole[i]) continue;
      const double variance = Variance(total_ - Square(numerators[i]) / lengths[i]);
      const double size = profile.sizes[i] = numerators[i] / lengths[i];
      const double error = profile.standard_errors[i] = std::sqrt(variance / lengths[i]);
      // Laplace's approximation, with the prior widened by the estimate's own error.
      const double width = std::sqrt(Square(prior.scale) * variance + Square(error));
      profile.evidence[i] = LogLikelihoodRatio(variance) +
                            std::log(prior.odds * error * width / (Square(width) + Square(size)));
    }
    return profile;
  }

  // Every coefficient changes: a regression before the position, and another from it on.
  Profile Relation() const {
    const auto sums = [&](bool backwards) {
      RecursiveLeastSquares regression(terms_.size());
      std::vector<double> row(terms_.size());
      std::vector<double> running(size_);
      for (std::size_t step = 0; step < size_; ++step) {
        const std::size_t i = backwards ? size_ - 1 - step : step;
        for (std::size_t j = 0; j < row.size(); ++j) row[j] = terms_[j][i];
        regression.Update(row, residuals_[i]);
        running[i] = regression.residual_sum_of_squares();
      }
      return running;
    };
    const std::vector<double> before = sums(false);
    const std::vector<double> after = sums(true);
    Profile profile = Empty(Change::kRelation);
    for (std::size_t i = problem_.earliest; i <= problem_.latest; ++i) {
      const double variance = Variance(before[i - 1] + after[i]);
      const auto rows = static_cast<double>(size_ - i);
      // Schwarz's approximation.
      profile.evidence[i] = LogLikelihoodRatio(variance) - CountOf(terms_) * std::log(4 * rows) / 2;
      profile.standard_errors[i] = std::sqrt(variance / rows);
    }
    return profile;
  }

  Profile Spread(double odds) const {
    std::vector<double> squares(size_);
    for (std::size_t i = 0; i < size_; ++i) {
      squares[i] =
          Square(residuals_[i]) * (i < problem_.fitted_rows ? problem_.fitted_inflation : 1);
    }
    const std::vector<double> tails = SuffixSums(squares);
    const double prior = kPriorRows * Square(problem_.scale);
    const auto deviance = [&](double sum, double rows) {
      return rows * std::log(std::max(sum / rows, Square(problem_.noise)));
    };
    const double rows = CountOf(squares) + kPriorRows;
    Profile profile = Empty(Change::kVariance);
    for (std::size_t i = problem_.earliest; i <= std::min(problem_.latest, size_ - 2); ++i) {
      const auto after = static_cast<double>(size_ - i);
      // One chance in the last few residuals must not pass for a collapse of the variance.
      const double cushion = 0.1 * (tails[0] - tails[i] + prior) / (rows - after);
      const double gain = deviance(tails[0] + prior, rows) -
                          deviance(std::max(tails[0] - tails[i], 0.0) + prior, rows - after) -
                          deviance(tails[i] + cushion, after);
      profile.evidence[i] = gain / 2 + std::log(odds / std::sqrt(2 * after));
    }
    return profile;
  }

  double Scale(std::size_t start, std::size_t end) const {
    const double sum = SumOfSquares(Values(residuals_).subspan(start, end - start));
    return std::sqrt(sum / static_cast<double>(end - start));
  }

 private:
  Profile Empty(Change change) const {
    return {change, std::vector<double>(size_, kImpossible), std::vector<double>(size_),
            std::vector<double>(size_)};
  }

  double Variance(double residual_sum) const {
    // Subtracting two large sums leaves this much doubt about a small one.
    constexpr double kResolution = 1e-13;
    const double sum = std::max(residual_sum, kResolution * total_);
    return std::max(
        (sum + kPriorRows * Square(problem_.scale)) / (CountOf(residuals_) + kPriorRows),
        Square(problem_.noise));
  }
  double LogLikelihoodRatio(double variance) const {
    return (CountOf(residuals_) + kPriorRows) * std::log(Variance(total_) / variance) / 2;
  }

  // The first rows lack their lags; with a persistent series they would be huge, so they are
  // zeroed.
  std::size_t Blind() const { return std::min(problem_.autoregression.size(), problem_.earliest); }

  std::vector<double> Filter(Values x) const {
    std::vector<double> filtered(size_);
    for (std::size_t i = Blind(); i < size_; ++i) {
      filtered[i] = x[i];
      for (std::size_t lag = 1; lag <= std::min(i, problem_.autoregression.size()); ++lag) {
        filtered[i] -= problem_.autoregression[lag - 1] * x[i - lag];
      }
    }
    for (const std::size_t shock : problem_.shocks) filtered[shock] = 0;
    return filtered;
  }

  // d'F'x for a d of the given shape that starts at each position.
  std::vector<double> Correlate(Values x, Shape shape) const {
    std::vector<double> sums(x.begin(), x.end());
    for (std::size_t lag = 1; lag <= problem_.autoregression.size(); ++lag) {
      for (std::size_t i = 0; i + lag < size_; ++i) {
        sums[i] -= problem_.autoregression[lag - 1] * x[i + lag];
      }
    }
    if (shape != Shape::kPulse) sums = SuffixSums(std::move(sums));
    if (shape == Shape::kRamp) sums = SuffixSums(std::move(sums));
    return sums;
  }

  // d'F'Fd likewise.
  std::vector<double> FilteredLengths(Shape shape) const {
    std::vector<double> lengths(size_);
    double step = 0;
    double ramp = 0;
    double length = 0;
    for (std::size_t age = 0; age < size_; ++age) {
      const double pulse = age == 0 ? 1
                           : age <= problem_.autoregression.size()
                               ? -problem_.autoregression[age - 1]
                               : 0;
      step += pulse;
      ramp += step;
      length += Square(shape == Shape::kPulse ? pulse : shape == Shape::kStep ? step : ramp);
      lengths[size_ - 1 - age] = length;
    }
    return lengths;
  }

  const DatingProblem& problem_;
  std::size_t size_;
  Columns terms_;
  Columns basis_;
  std::vector<double> residuals_;
  double total_ = 0;
};

std::vector<Profile> Profiles(const Dater& dater, const DatingProblem& problem) {
  std::vector<Profile> profiles;
  if (problem.mean && problem.differenced) {
    profiles.push_back(dater.Mean(Change::kLevel, Shape::kPulse, kJumpPrior));
    profiles.push_back(dater.Mean(Change::kSlope, Shape::kStep, kDriftPrior));
  } else if (problem.mean) {
    profiles.push_back(dater.Mean(Change::kLevel, Shape::kStep, kStepPrior));
    profiles.push_back(dater.Mean(Change::kSlope, Shape::kRamp,
                                  problem.bending    ? kRampOfCurvePrior
                                  : problem.trending ? kRampOfTrendPrior
                                                     : kRampOfLevelPrior));
  }
  if (problem.mean && problem.regressors > 0) profiles.push_back(dater.Relation());
  if (problem.variance) {
    profiles.push_back(
        dater.Spread(problem.regressors > 0 ? kVarianceOfRelationOdds : kVarianceOdds));
  }
  return profiles;
}

// Picks the likeliest kind of change and its likeliest date. Doubt about the kind is doubt about
// the date, so all kinds enter the interval.
void Summarise(const std::vector<Profile>& profiles, double highest, BreakEstimate& estimate) {
  constexpr double kNegligible = -30;
  std::vector<double> cumulative(profiles.front().evidence.size());
  double best = 0;
  for (const Profile& profile : profiles) {
    double total = 0;
    for (std::size_t i = 0; i < cumulative.size(); ++i) {
      const double log_odds = profile.evidence[i] - highest;
      if (log_odds > kNegligible) total += std::exp(log_odds);
      cumulative[i] += total;
    }
    if (total <= best) continue;
    best = total;
    estimate.change = profile.change;
    estimate.position = std::max_element(profile.evidence.begin(), profile.evidence.end()) -
                        profile.evidence.begin();
    estimate.size = profile.sizes[estimate.position];
    estimate.standard_error = profile.standard_errors[estimate.position];
  }
  const auto quantile = [&](double share) -> std::size_t {
    return std::lower_bound(cumulative.begin(), cumulative.end(), share * cumulative.back()) -
           cumulative.begin();
  };
  estimate.earliest = std::min(quantile((1 - kDateConfidence) / 2), estimate.position);
  estimate.latest = std::max(quantile((1 + kDateConfidence) / 2), estimate.position);
}

}  // namespace

BreakEstimate DateBreak(const DatingProblem& problem) {
  const Dater dater(problem);
  const std::vector<Profile> profiles = Profiles(dater, problem);
  BreakEstimate estimate{
      .position = problem.latest, .earliest = problem.earliest, .latest = problem.latest};
  double highest = kImpossible;
  for (const Profile& profile : profiles) {
    for (const double evidence : profile.evidence) highest = std::max(highest, evidence);
  }
  if (highest > kImpossible) Summarise(profiles, highest, estimate);

  estimate.scale_before = estimate.scale_after = problem.scale;
  if (estimate.change == Change::kVariance) {
    const std::size_t rows = problem.deviations.size();
    estimate.scale_before = dater.Scale(0, estimate.position);
    estimate.scale_after = dater.Scale(estimate.position, rows);
    estimate.size = estimate.scale_after - estimate.scale_before;
    estimate.standard_error =
        estimate.scale_after / std::sqrt(2 * static_cast<double>(rows - estimate.position));
  }
  return estimate;
}

}  // namespace breakwatch
