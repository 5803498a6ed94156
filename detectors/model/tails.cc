#include "detectors/model/tails.h"

#include <algorithm>
#include <array>
#include <functional>

#include "detectors/core/scratch.h"
#include "detectors/core/student_table.h"
#include "detectors/core/vectorised.h"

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

struct Component {
  const StudentTable* shape;
  double weight;  // The prior, and then the posterior.
  double scale = 1;
};
using Mixture = std::array<Component, 6>;

Mixture Prior() {
  static const std::array kShapes{StudentTable(2), StudentTable(3),  StudentTable(4.5),
                                  StudentTable(7), StudentTable(14), StudentTable(200)};
  constexpr std::array kWeights{0.03, 0.07, 0.1, 0.1, 0.1, 0.6};
  Mixture mixture;
  for (std::size_t i = 0; i < mixture.size(); ++i) mixture[i] = {&kShapes[i], kWeights[i]};
  return mixture;
}

// The sum of 1 / (offset + square). Four fractions share each division, which is the slow part.
double SumOfReciprocals(Values squares, double offset) {
  const std::size_t quarter = squares.size() / 4;
  double sum = SumOver(0, quarter, [=](std::size_t i) {
    const double a = offset + squares[i];
    const double b = offset + squares[i + quarter];
    const double c = offset + squares[i + 2 * quarter];
    const double d = offset + squares[i + 3 * quarter];
    return ((a + b) * (c * d) + (c + d) * (a * b)) / ((a * b) * (c * d));
  });
  for (const double square : squares.subspan(4 * quarter)) sum += 1 / (offset + square);
  return sum;
}

// The sum of log(1 + scale * square), with one logarithm for many factors.
double SumOfLogs(Values squares, double scale) {
  constexpr std::size_t kBlock = 512;
  double sum = 0;
  for (std::size_t start = 0; start < squares.size(); start += kBlock) {
    const std::size_t end = std::min(start + kBlock, squares.size());
    const auto factor = [=](std::size_t i) { return 1 + scale * squares[i]; };
    const double product = Reduce(start, end, 1, factor, std::multiplies());
    sum += std::isfinite(product)
               ? Log(product)
               : SumOver(start, end, [=](std::size_t i) { return Log(factor(i)); });
  }
  return sum;
}

// Fits the scale by a few EM steps and returns the log likelihood.
double FitScale(Values squares, Component& student) {
  constexpr int kSteps = 3;
  constexpr double kLeastVariance = 1e-6;  // The likelihood of tied residuals has no maximum.
  const double degrees = student.shape->degrees();
  const double count = CountOf(squares);
  double variance = Square(student.scale);
  for (int step = 0; step < kSteps; ++step) {
    // The mean of the squares, each weighted by 1 / (offset + square).
    const double offset = degrees * variance;
    variance = std::max(count / SumOfReciprocals(squares, offset) - offset, kLeastVariance);
  }
  student.scale = std::sqrt(variance);
  return count * (student.shape->log_peak() - Log(student.scale)) -
         (degrees + 1) / 2 * SumOfLogs(squares, 1 / (degrees * variance));
}

Mixture Posterior(Values residuals) {
  Scratch squares(residuals.size());
  std::copy(residuals.begin(), residuals.end(), squares.begin());
  const double median = QuantileInPlace(squares, 0.5);
  ForEach(0, squares.size(),
          [=, out = squares.data()](std::size_t i) { out[i] = Square(residuals[i] - median); });
  Mixture mixture = Prior();
  std::array<double, std::tuple_size_v<Mixture>> logs{};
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
  for (Component& student : mixture) student.weight /= total;
  return mixture;
}

// The size, at least `least`, that is exceeded on either side with this probability. By Newton's
// method on the logarithms of both, which a Student tail relates almost linearly.
double Limit(const Mixture& mixture, double probability, double least) {
  constexpr int kMostSteps = 30;
  constexpr double kTolerance = 1e-4;
  constexpr double kFloor = 1e-3;  // Of the probability. It keeps the logarithm finite.
  double log_size = Log(least);
  double low = log_size;
  double high = Log(1e6);
  for (int step = 0; step < kMostSteps; ++step) {
    double tail = kFloor * probability;
    double change = 0;
    for (const Component& student : mixture) {
      if (student.weight < 1e-2 * probability) continue;
      const auto [log_tail, slope] = student.shape->Tail(log_size - Log(student.scale));
      const double share = 2 * student.weight * Exp(log_tail);
      tail += share;
      change += share * slope;
    }
    if (step == 0 && tail <= probability) return least;
    (tail > probability ? low : high) = log_size;
    const double move = -Log(tail / probability) * tail / change;
    if (std::abs(move) < kTolerance) return Exp(log_size + move);
    log_size = log_size + move > low && log_size + move < high ? log_size + move : (low + high) / 2;
  }
  return Exp(log_size);
}

// Jarque and Bera's (1980) statistic, against its 5% value.
bool LooksGaussian(Values residuals) {
  constexpr double kCritical = 5.99;
  const double mean = Mean(residuals);
  const double count = CountOf(residuals);
  const auto moment = [=](auto power) {
    return SumOver(0, residuals.size(), [=](std::size_t i) { return power(residuals[i] - mean); }) /
           count;
  };
  const double second = moment([](double x) { return Square(x); });
  const double third = moment([](double x) { return Square(x) * x; });
  const double fourth = moment([](double x) { return Square(Square(x)); });
  const double skew_squared = Square(third) / (second * Square(second));
  return count / 6 * (skew_squared + Square(fourth / Square(second) - 3) / 4) < kCritical;
}

}  // namespace

Tails FitTails(Values residuals, double ties, double jump_probability) {
  if (residuals.size() < 3) return {};
  Tails tails{.gaussian = ties < kContinuousTies && LooksGaussian(residuals)};
  if (ties > kLatticeTies) {
    const double largest = LargestMagnitude(residuals);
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
