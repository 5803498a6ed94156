#pragma once

#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

namespace breakwatch {

// A borrowed run of finite numbers, oldest first.
using Values = std::span<const double>;

// A matrix as columns of equal length.
using Columns = std::vector<std::vector<double>>;

constexpr double Square(double x) { return x * x; }

// Keeps a figure's square finite, and NaN out. Only a regressor that ranges over dozens of orders
// of magnitude can carry a forecast this far.
inline double Bounded(double x) {
  constexpr double kBound = 1e110;
  return std::abs(x) <= kBound ? x : std::copysign(kBound, x);
}

// In single precision, and small enough that sums of a few stay finite.
inline float Narrowed(double x) {
  constexpr double kBound = 1e36;
  return static_cast<float>(std::abs(x) <= kBound ? x : std::copysign(kBound, x));
}

// The size of a container, for arithmetic.
template <typename Container>
constexpr double CountOf(const Container& container) {
  return static_cast<double>(container.size());
}

double Mean(Values x);
double SumOfSquares(Values x);
double Dot(Values x, Values y);
double LargestMagnitude(Values x);

void Fill(std::span<double> x, double value);

// y -= multiple * x, for as many values as `x` has. The two must not overlap.
void SubtractMultiple(double multiple, Values x, std::span<double> y);

// Interpolates between order statistics (Hyndman and Fan's definition 7). `x` must not be empty.
double Quantile(std::vector<double> x, double probability);
double QuantileInPlace(std::span<double> x, double probability);  // Reorders `x`.
double SortedQuantile(Values sorted, double probability);

// x[t] - x[t-1]: one value shorter than `x`.
std::vector<double> Differences(Values x);

// The running sums of `x`.
std::vector<double> PartialSums(Values x);

// Element i is the sum of x[i] and all that follows it.
std::vector<double> SuffixSums(std::vector<double> x);

// Newey and West's (1987) estimate, with Bartlett weights, for values whose mean is 0.
double LongRunVariance(Values x, int bandwidth);

// At lag 1, for values whose mean is 0; 0 if they all are.
double Autocorrelation(Values x);

// By how much positive autocorrelation inflates the variance of a mean, taking `x` for an AR(1).
double VarianceInflation(Values x);

// Variation below this is rounding error in numbers as large as `magnitude`. Always positive, so
// that it can divide.
double RoundingNoise(double magnitude);

}  // namespace breakwatch
