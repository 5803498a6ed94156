#pragma once

#include <functional>
#include <string>

#include "detectors/core/values.h"
#include "detectors/inference/null_distribution.h"

// Critical values and p-values for a result, by running its own statistic on simulated samples.
// In each, `options` must name whatever the statistic depends on, apart from the test's name, the
// sample's length and the lags.

namespace breakwatch {

// For statistics that cost one regression, and for those that cost a search.
inline constexpr int kCheapDraws = 10000;
inline constexpr int kDearDraws = 2000;

using LaggedStatistic = std::function<double(Values sample, int lags)>;

// A sample's own length up to 100. Beyond that the distributions move slowly, so lengths are
// rounded down to a few classes, the longest being 400, or 200 for a dear statistic.
std::size_t SimulatedLength(std::size_t length, int draws);

// Lags matter by their share of the sample.
int SimulatedLags(int lags, std::size_t length, std::size_t simulated);

// The null is a driftless random walk, or Gaussian white noise.
void JudgeOnWalks(TestResult& result, std::size_t length, const std::string& options, int draws,
                  const LaggedStatistic& statistic);
void JudgeOnNoise(TestResult& result, std::size_t length, const std::string& options, int draws,
                  const LaggedStatistic& statistic);

// The null is a stable regression on `x` with Gaussian errors. The regressors are held fixed, as in
// Hansen (2000), so it does not matter whether they trend.
using RegressionStatistic = std::function<double(const Columns& x, Values y)>;
std::shared_ptr<const NullDistribution> StableRegressionNull(const std::string& key,
                                                             const Columns& x, int draws,
                                                             const RegressionStatistic& statistic);

}  // namespace breakwatch
