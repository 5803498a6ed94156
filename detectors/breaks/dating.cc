#include "detectors/breaks/dating.h"

#include <algorithm>
#include <limits>
#include <numeric>
#include <vector>

#include "detectors/core/scratch.h"
#include "detectors/core/vectorised.h"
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

// Rare blips on a constant have any kurtosis, and must not hide that it has turned noisy.
constexpr double kLargestInflation = 5;

// How well one kind of change explains the data, by position.
struct Profile {
  Change change;
  Scratch evidence;  // The log posterior odds against no break, up to a constant.
  Scratch sizes;
  Scratch squared_errors;  // Of the sizes.
};

// The variance of the innovations, from what a model leaves of the residual sum of squares.
struct VarianceEstimator {
  double least_sum;
  double prior_sum;
  double rows;  // Those of the prior included.
  double least_variance;

  double operator()(double residual_sum) const {
    return Larger((Larger(residual_sum, least_sum) + prior_sum) * (1 / rows), least_variance);
  }
};

// Makes each value the sum of itself and all that follow it.
void SumFromEnd(std::span<double> x) {
  double sum = 0;
  for (std::size_t i = x.size(); i-- > 0;) x[i] = sum += x[i];
}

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
    // Subtracting two large sums leaves this much doubt about a small one.
    constexpr double kResolution = 1e-13;
    variance_ = {.least_sum = kResolution * total_,
                 .prior_sum = kPriorRows * Square(problem.scale),
                 .rows = CountOf(residuals_) + kPriorRows,
                 .least_variance = Square(problem.noise)};
  }

  // A regressor of the given shape starts at each position in turn. With F the autoregressive
  // filter and M the projection off the terms, it explains (d'F'e)^2 / d'F'MFd.
  Profile Mean(Change change, Shape shape, const Prior& prior) const {
    const Scratch numerators = Correlate(residuals_, shape);
    const Scratch whole = FilteredLengths(shape);
    Scratch lengths = whole;
    for (const auto& direction : basis_) {
      const Scratch overlaps = Correlate(direction, shape);
      ForEach(0, size_, [out = lengths.data(), overlap = overlaps.data()](std::size_t i) {
        out[i] -= Square(overlap[i]);
      });
    }
    Profile profile = Empty(change);
    ForEach(problem_.earliest, problem_.latest + 1,
            [prior, total = total_, estimator = variance_, log_unbroken = Log(variance_(total_)),
             numerator = numerators.data(), length = lengths.data(), full = whole.data(),
             evidence = profile.evidence.data(), sizes = profile.sizes.data(),
             squared_errors = profile.squared_errors.data()](std::size_t i) {
              const bool identified = length[i] > 1e-9 * full[i];
              const double inverse = 1 / length[i];
              const double size = sizes[i] = numerator[i] * inverse;
              const double variance = estimator(total - size * numerator[i]);
              squared_errors[i] = variance * inverse;
              // Laplace's approximation, with the prior widened by the estimate's own error. Both
              // widths are squared, and in units of the variance.
              const double width = Square(prior.scale) + inverse;
              const double density = prior.odds * variance / (width * variance + Square(size));
              const double twice_odds = estimator.rows * (log_unbroken - Log(variance)) +
                                        Log(inverse * width * Square(density));
              evidence[i] = identified ? twice_odds / 2 : kImpossible;
            });
    return profile;
  }

  // One regressor's coefficient changes, about that regressor's mean.
  Profile OneCoefficient(std::size_t regressor) const {
    std::vector<double> x = terms_[regressor];
    ProjectOut(OrthonormalBasis({terms_.back()}), x);
    const double whole = SumOfSquares(x);
    Profile profile = Empty(Change::kRelation);
    double products = 0;
    double squares = 0;
    for (std::size_t i = size_; i-- > problem_.earliest && whole > 0;) {
      products += x[i] * residuals_[i];
      squares += Square(x[i]);
      const double length = squares * (1 - squares / whole);
      if (i > problem_.latest || !(length > 1e-9 * whole)) continue;
      const double variance = variance_(total_ - Square(products / std::sqrt(length)));
      // Schwarz's approximation, with the rows that the regressor's spread is worth.
      profile.evidence[i] = LogLikelihoodRatio(variance) -
                            std::log1p(length / whole * CountOf(x)) / 2 -
                            std::log(static_cast<double>(problem_.regressors));
      profile.squared_errors[i] = variance / static_cast<double>(size_ - i);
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
      const double variance = variance_(before[i - 1] + after[i]);
      const auto rows = static_cast<double>(size_ - i);
      // Schwarz's approximation.
      profile.evidence[i] = LogLikelihoodRatio(variance) - CountOf(terms_) * std::log(4 * rows) / 2;
      profile.squared_errors[i] = variance / rows;
    }
    return profile;
  }

  Profile Spread(double odds) const {
    Scratch tails(size_);
    for (std::size_t i = 0; i < size_; ++i) {
      tails[i] = Square(residuals_[i]) * (i < problem_.fitted_rows ? problem_.fitted_inflation : 1);
    }
    SumFromEnd(tails);
    const auto deviance = [least = Square(problem_.noise)](double sum, double rows) {
      return rows * Log(Larger(sum / rows, least));
    };
    const double prior = variance_.prior_sum;
    const double rows = variance_.rows;
    const double total = tails[0];
    const double unbroken = deviance(total + prior, rows);
    Profile profile = Empty(Change::kVariance);
    const std::size_t end = std::min(problem_.latest + 1, size_ - 1);
    if (problem_.earliest >= end) return profile;
    Scratch gains(size_);
    ForEach(problem_.earliest, end,
            [=, size = size_, tail = tails.data(), gain = gains.data()](std::size_t i) {
              const double after = AsDouble(size - i);
              const double head = Larger(total - tail[i], 0) + prior;
              // One chance in the last few residuals must not pass for a collapse of the variance.
              const double cushion = 0.1 * head / (rows - after);
              gain[i] =
                  unbroken - deviance(head, rows - after) - deviance(tail[i] + cushion, after);
            });
    const double* best = std::max_element(&gains[problem_.earliest], gains.data() + end);
    const double trust = 1 / TailInflation(best - gains.data());
    // If the change is attested, only its date is left in doubt.
    const double credit = problem_.spread_attested ? (1 - trust) * *best : 0;
    ForEach(
        problem_.earliest, end,
        [=, size = size_, gain = gains.data(), evidence = profile.evidence.data()](std::size_t i) {
          evidence[i] =
              (credit + trust * gain[i] - Log(AsDouble(size - i) * (2 / Square(odds)))) / 2;
        });
    return profile;
  }

  double Scale(std::size_t start, std::size_t end) const {
    const double sum = SumOfSquares(Values(residuals_).subspan(start, end - start));
    return std::sqrt(sum / static_cast<double>(end - start));
  }

 private:
  Profile Empty(Change change) const {
    Profile profile{change, Scratch(size_), Scratch(size_), Scratch(size_)};
    Fill(profile.evidence, kImpossible);
    Fill(profile.sizes, 0);
    Fill(profile.squared_errors, 0);
    return profile;
  }

  // Heavy tails inflate a Gaussian likelihood ratio for variances by (kurtosis - 1) / 2 (Box,
  // 1953). The kurtosis is that within the two regimes, less a Gaussian sample's standard error.
  double TailInflation(std::size_t position) const {
    double sum = 0;
    for (const Values part :
         {Values(residuals_).first(position), Values(residuals_).subspan(position)}) {
      const double variance = SumOfSquares(part) / CountOf(part);
      const double precision = variance > Square(problem_.noise) ? 1 / variance : 0;
      sum += SumOver(0, part.size(),
                     [=](std::size_t i) { return Square(precision * Square(part[i])); });
    }
    const double kurtosis = sum / CountOf(residuals_) - std::sqrt(24 / CountOf(residuals_));
    return std::clamp((kurtosis - 1) / 2, 1.0, kLargestInflation);
  }

  double LogLikelihoodRatio(double variance) const {
    return variance_.rows * std::log(variance_(total_) / variance) / 2;
  }

  // The first rows lack their lags; with a persistent series they would be huge, so they are
  // zeroed.
  std::size_t Blind() const { return std::min(problem_.autoregression.size(), problem_.earliest); }

  std::vector<double> Filter(Values x) const {
    std::vector<double> filtered(x.begin(), x.end());
    for (std::size_t lag = 1; lag <= problem_.autoregression.size() && lag < size_; ++lag) {
      SubtractMultiple(problem_.autoregression[lag - 1], x.first(size_ - lag),
                       std::span(filtered).subspan(lag));
    }
    std::fill_n(filtered.begin(), std::min(Blind(), size_), 0.0);
    for (const std::size_t shock : problem_.shocks) filtered[shock] = 0;
    return filtered;
  }

  // d'F'x for a d of the given shape that starts at each position.
  Scratch Correlate(Values x, Shape shape) const {
    Scratch sums(size_);
    std::copy(x.begin(), x.end(), sums.begin());
    for (std::size_t lag = 1; lag <= problem_.autoregression.size() && lag < size_; ++lag) {
      SubtractMultiple(problem_.autoregression[lag - 1], x.subspan(lag), sums);
    }
    if (shape != Shape::kPulse) SumFromEnd(sums);
    if (shape == Shape::kRamp) SumFromEnd(sums);
    return sums;
  }

  // d'F'Fd likewise.
  Scratch FilteredLengths(Shape shape) const {
    Scratch lengths(size_);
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
  VarianceEstimator variance_{};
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
  for (std::size_t j = 0; j < problem.regressors && problem.mean; ++j)
    profiles.push_back(dater.OneCoefficient(j));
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
  Scratch cumulative(profiles.front().evidence.size(), 0.0);
  double best = 0;
  for (const Profile& profile : profiles) {
    const double total = SumOver(
        0, cumulative.size(),
        [=, evidence = profile.evidence.data(), posterior = cumulative.data()](std::size_t i) {
          const double log_odds = evidence[i] - highest;
          const double odds = log_odds > kNegligible ? Exp(log_odds) : 0;
          posterior[i] += odds;
          return odds;
        });
    if (total <= best) continue;
    best = total;
    estimate.change = profile.change;
    estimate.position = std::max_element(profile.evidence.begin(), profile.evidence.end()) -
                        profile.evidence.begin();
    estimate.size = profile.sizes[estimate.position];
    estimate.standard_error = std::sqrt(profile.squared_errors[estimate.position]);
  }
  std::partial_sum(cumulative.begin(), cumulative.end(), cumulative.begin());
  const auto quantile = [&](double share) -> std::size_t {
    return std::lower_bound(cumulative.begin(), cumulative.end(), share * cumulative.back()) -
           cumulative.begin();
  };
  estimate.earliest = std::min(quantile((1 - kDateConfidence) / 2), estimate.position);
  estimate.latest = std::max(quantile((1 + kDateConfidence) / 2), estimate.position);
}

// A level that jumps often takes the spread along, and then a new variance alone fits better than
// a new level alone. It is a jump all the same if the new values stay well clear of the old.
bool StaysClear(const DatingProblem& problem, std::size_t position) {
  constexpr double kClear = 2.5;  // In the new regime's own standard deviations.
  const Values after = problem.deviations.subspan(position);
  if (after.size() < 2) return false;
  if (problem.differenced) {
    const double spread = std::sqrt(SumOfSquares(after.subspan(1)) / (CountOf(after) - 1));
    return problem.jump && std::abs(after[0]) > kClear * spread;
  }
  const double mean = Mean(after);
  const double variance =
      (SumOfSquares(after) - CountOf(after) * Square(mean)) / (CountOf(after) - 1);
  return (problem.jump || after.size() > 4) &&
         Square(mean - Mean(problem.deviations.first(position))) > Square(kClear) * variance;
}

}  // namespace

BreakEstimate DateBreak(const DatingProblem& problem) {
  const Dater dater(problem);
  const std::vector<Profile> profiles = Profiles(dater, problem);
  BreakEstimate estimate{
      .position = problem.latest, .earliest = problem.earliest, .latest = problem.latest};
  double highest = kImpossible;
  for (const Profile& profile : profiles) {
    const Values evidence = profile.evidence;
    highest = LargestOver(0, evidence.size(), highest, [=](std::size_t i) { return evidence[i]; });
  }
  if (highest > kImpossible) Summarise(profiles, highest, estimate);

  if (estimate.change == Change::kVariance && problem.mean && problem.regressors == 0 &&
      StaysClear(problem, estimate.position)) {
    DatingProblem step = problem;
    step.variance = false;
    step.latest = std::max(estimate.position, problem.earliest);
    return DateBreak(step);
  }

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
