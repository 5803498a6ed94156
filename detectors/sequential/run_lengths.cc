#include "detectors/sequential/run_lengths.h"

#include <algorithm>

#include "detectors/core/distributions.h"
#include "detectors/core/solve.h"
#include "detectors/core/values.h"

namespace breakwatch {
namespace {

// The mean overshoot of a Gaussian random walk over a distant boundary (Siegmund, 1985).
constexpr double kOvershoot = 0.583;

// No threshold is lower, so that a fresh chart is never in alarm.
constexpr double kLowest = 0.1;

}  // namespace

double DiscreteTimeCorrection(double x) {
  const double half = x / 2;
  return (NormalCdf(half) - 0.5) / (half * (half * NormalCdf(half) + NormalDensity(half)));
}

double PageThreshold(double shift, double rate) {
  // One side's mean run length is (e^b - b - 1) / (shift^2 / 2), with b = h + 2 overshoots.
  const auto excess = [&](double threshold) {
    const double b = threshold + 2 * kOvershoot * shift;
    return std::log((std::expm1(b) - b) * rate / Square(shift));
  };
  return SolveMonotone(excess, kLowest, 60);
}

double ShiryaevRobertsThreshold(double shift, double rate) {
  // R - t is a martingale, so one side's mean run length is the mean of R at the alarm.
  return std::max(kLowest, std::log(2 / rate) - kOvershoot * shift);
}

double MosumThreshold(int window, double rate) {
  const auto excess = [&](double b) {
    const double crossings =
        2 * b * NormalDensity(b) / window * DiscreteTimeCorrection(b * std::sqrt(2.0 / window));
    return std::log(crossings / rate);
  };
  return SolveMonotone(excess, 1, 12);
}

double RecursiveCusumThreshold(int span, double rate) {
  // Robbins and Siegmund (1970): the probability that a Brownian motion crosses within the span.
  const auto excess = [&](double a) {
    constexpr double kRatio = kCusumSpanPerTraining;
    const double height = std::sqrt(a * a + std::log(1 + kRatio));
    const double crossing = 2 * std::exp(-a * a / 2) * NormalCdf(-height / std::sqrt(kRatio)) +
                            2 * NormalCdf(-height * std::sqrt(1 + 1 / kRatio));
    return std::log(crossing / (rate * span));
  };
  return SolveMonotone(excess, kLowest, 12);
}

double VarianceThreshold(double ratio, double rate) {
  // The mean run length tends to I e^h / q^2, where I is the information per changed observation
  // and ln q = -sum over n of [P(n log likelihood ratios have the wrong sign), both ways] / n.
  const double variance = Square(ratio);
  const double information = (variance - 1) / 2 - std::log(ratio);
  const double larger = std::max(variance, 1 / variance);
  const double even = std::log(larger) / (1 - 1 / larger);  // The mean square that favours neither.
  double log_q = 0;
  double wrong = 1;
  for (double n = 1; wrong > 1e-4; ++n) {
    wrong = ChiSquaredTail(n * even, n) + 1 - ChiSquaredTail(n * even / larger, n);
    log_q -= wrong / n;
  }
  return std::max(kLowest, 2 * log_q - std::log(rate * information));
}

}  // namespace breakwatch
