#include "detectors/inference/simulation.h"

#include <algorithm>
#include <array>
#include <bit>

namespace breakwatch {
namespace {

void Judge(TestResult& result, std::size_t length, const std::string& options, int draws,
           const LaggedStatistic& statistic, bool walks) {
  const std::size_t simulated = SimulatedLength(length, draws);
  const int lags = SimulatedLags(result.lags, length, simulated);
  const auto draw = [&](Random& random) {
    return statistic(walks ? random.Walk(simulated) : random.Noise(simulated), lags);
  };
  NullDistribution::Cached(KeyOf(result.test + " " + options, simulated, lags), draws, draw)
      ->Judge(result);
}

}  // namespace

std::size_t SimulatedLength(std::size_t length, int draws) {
  constexpr std::array<std::size_t, 6> kClasses{100, 125, 150, 200, 300, 400};
  if (draws < kCheapDraws) length = std::min(length, kClasses[3]);
  const auto* above = std::upper_bound(kClasses.begin(), kClasses.end(), length);
  return above == kClasses.begin() ? length : *(above - 1);
}

int SimulatedLags(int lags, std::size_t length, std::size_t simulated) {
  return static_cast<int>(
      std::lround(lags * static_cast<double>(simulated) / static_cast<double>(length)));
}

void JudgeOnWalks(TestResult& result, std::size_t length, const std::string& options, int draws,
                  const LaggedStatistic& statistic) {
  Judge(result, length, options, draws, statistic, true);
}

void JudgeOnNoise(TestResult& result, std::size_t length, const std::string& options, int draws,
                  const LaggedStatistic& statistic) {
  Judge(result, length, options, draws, statistic, false);
}

std::shared_ptr<const NullDistribution> StableRegressionNull(const std::string& key,
                                                             const Columns& x, int draws,
                                                             const RegressionStatistic& statistic) {
  const std::size_t length = x.front().size();
  const std::size_t simulated = SimulatedLength(length, draws);
  Columns thinned(x.size(), std::vector<double>(simulated));
  Random digest(simulated);
  for (std::size_t j = 0; j < x.size(); ++j) {
    for (std::size_t t = 0; t < simulated; ++t) {
      thinned[j][t] = x[j][t * length / simulated];
      digest.Stir(std::bit_cast<std::uint64_t>(thinned[j][t]));
    }
  }
  return NullDistribution::Cached(key + " " + std::to_string(digest()), draws, [&](Random& random) {
    return statistic(thinned, random.Noise(simulated));
  });
}

}  // namespace breakwatch
