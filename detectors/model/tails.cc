#include "detectors/model/tails.h"

#include <algorithm>
#include <array>
#include <numbers>

#include "detectors/core/distributions.h"
#include "detectors/core/solve.h"

namespace breakwatch {
namespace {

// How often an ordinary residual may be called wild: this many times as often as it may pass for a
// jump, within limits. Two wild values in a row also make a break, so it cannot ignore the budget.
constexpr double kWildPerJump = 10;
constexpr double kRarestWild = 3e-4;
constexpr double kCommonestWild = 2e-3;

// With more ties than this the values are few and far between, and no density describes them.
constexpr double kLatticeTies = 0.3;
constexpr double kContinuousTies = 0.1;

struct Student {
  double degrees;
  double weight;  // The prior, and then the posterior.
  double scale = 1;
};
using Mixture = std::array<Student, 6>;
constexpr Mixture kPrior{{{2, 0.03}, {3, 0.07}, {4.5, 0.1}, {7, 0.1}, {14, 0.1}, {200, 0.6}}};

// Fits the scale by a few EM steps and returns the log likelihood.
double FitScale(Values squares, Student& student) {
  constexpr int kSteps = 3;
  constexpr double kLeastVariance = 1e-6;  // The likelihood of tied residuals has no maximum.
  const double degrees = student.degrees;
  double variance = Square(student.scale);
  for (int step = 0; step < kSteps; ++step) {
    double weighted = 0;
    double weights = 0;
    for (const double squared : squares) {
      const double weight = 1 / (degrees * variance + squared);
      weighted += weight * squared;
      weights += weight;
    }
    variance = std::max(weighted / weights, kLeastVariance);
  }
  student.scale = std::sqrt(variance);
  double logs = 0;
  double product = 1;  // Saves a logarithm per residual.
  for (const double squared : squares) {
    product *= 1 + squared / (degrees * variance);
    if (product < 1e100) continue;
    logs += std::log(product);
    product = 1;
  }
  const double constant = std::log(std::tgamma((degrees + 1) / 2) / std::tgamma(degrees / 2)) -
                          std::log(degrees * std::numbers::pi * variance) / 2;
  return CountOf(squares) * constant - (degrees + 1) / 2 * (logs + std::log(product));
}

Mixture Posterior(Values residuals) {
  const double median = Quantile({residuals.begin(), residuals.end()}, 0.5);
  std::vector<double> squares;
  for (const double residual : residuals) squares.push_back(Square(residual - median));
  Mixture mixture = kPrior;
  std::array<double, mixture.size()> logs{};
  // From the thinnest tail down, each fit starts at the scale of the last.
  for (std::size_t i = mixture.size(); i-- > 0;) {
    if (i + 1 < mixture.size()) mixture[i].scale = mixture[i + 1].scale;
    logs[i] = FitScale(squares, mixture[i]);
  }
  const double largest = *std::max_element(logs.begin(), logs.end());
  double total = 0;
  for (std::size_t i = 0; i < mixture.size(); ++i) {
    total += mixture[i].weight *= std::exp(logs[i] - largest);
  }
  for (Student& student : mixture) student.weight /= total;
  return mixture;
}

// The size, at least `least`, that is exceeded on either side with this probability.
double Limit(const Mixture& mixture, double probability, double least) {
  const auto excess = [&](double log_size) {
    double tail = 1e-3 * probability;  // Keeps the logarithm finite.
    for (const Student& student : mixture) {
      if (student.weight < 1e-2 * probability) continue;
      tail += 2 * student.weight * StudentTail(std::exp(log_size) / student.scale, student.degrees);
    }
    return std::log(tail / probability);
  };
  if (excess(std::log(least)) <= 0) return least;
  return std::exp(SolveMonotone(excess, std::log(least), std::log(1e6)));
}

// Jarque and Bera's (1980) statistic, against its 5% value.
bool LooksGaussian(Values residuals) {
  constexpr double kCritical = 5.99;
  const double mean = Mean(residuals);
  const double count = CountOf(residuals);
  double second = 0;
  double third = 0;
  double fourth = 0;
  for (const double residual : residuals) {
    const double centred = residual - mean;
    second += Square(centred) / count;
    third += Square(centred) * centred / count;
    fourth += Square(Square(centred)) / count;
  }
  const double skew_squared = Square(third) / (second * Square(second));
  return count / 6 * (skew_squared + Square(fourth / Square(second) - 3) / 4) < kCritical;
}

}  // namespace

Tails FitTails(Values residuals, double ties, double jump_probability) {
  if (residuals.size() < 3) return {};
  const double largest = LargestMagnitude(residuals);
  Tails tails{.gaussian = ties < kContinuousTies && LooksGaussian(residuals)};
  if (ties > kLatticeTies) {
    tails.wild = std::max(tails.wild, 2.5 * largest);
    tails.jump = std::max(tails.wild, 4 * largest);
    return tails;
  }
  const Mixture mixture = Posterior(residuals);
  tails.wild =
      Limit(mixture, std::clamp(kWildPerJump * jump_probability, kRarestWild, kCommonestWild),
            Tails::kLeastWild);
  tails.jump = Limit(mixture, jump_probability, tails.wild);
  return tails;
}

}  // namespace breakwatch
