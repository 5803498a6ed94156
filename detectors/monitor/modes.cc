#include "detectors/monitor/modes.h"

#include <algorithm>
#include <array>

#include "detectors/core/vectorised.h"

namespace breakwatch {
namespace {

struct Cluster {
  double count = 0;
  double mean = 0;
  double spread = 0;  // The mean distance from that.
};

// The values on one side of the border.
Cluster ClusterOf(Values y, double border, bool above, bool with_spread) {
  const auto sum = [&](auto term) {
    return SumOver(0, y.size(), [=, x = y.data()](std::size_t i) {
      return (x[i] > border) == above ? term(x[i]) : 0.0;
    });
  };
  const double count = sum([](double /*x*/) { return 1.0; });
  const double mean = sum([](double x) { return x; }) / std::max(count, 1.0);
  if (!with_spread) return {count, mean};
  return {count, mean, sum([=](double x) { return std::abs(x - mean); }) / std::max(count, 1.0)};
}

// Whether the series changes sides about as often as by chance, and at no fixed interval. Otherwise
// they are regimes, or a cycle.
bool ChangesAtRandom(Values y, double border, double share) {
  constexpr double kFewestRises = 6;
  std::vector<double> rises;
  for (std::size_t i = 1; i < y.size(); ++i) {
    if (y[i] > border && y[i - 1] <= border) rises.push_back(static_cast<double>(i));
  }
  if (CountOf(rises) < std::max(kFewestRises, 0.6 * share * (1 - share) * CountOf(y))) return false;
  const std::vector<double> gaps = Differences(rises);
  return static_cast<double>(std::ranges::count(gaps, Quantile(gaps, 0.5))) < CountOf(gaps) / 2;
}

// The most of kLookBack values that chance puts in a mode of this share, but for once in 1 /
// `odds`.
int MostByChance(double share, double odds) {
  double term = std::pow(share, Modes::kLookBack);
  int count = Modes::kLookBack;
  for (double tail = term; tail < odds && count > 0; tail += term) {
    term *= count * (1 - share) / ((Modes::kLookBack - count + 1) * share);
    --count;
  }
  return count;
}

}  // namespace

std::optional<Modes> Modes::Find(Values y) {
  // One Gaussian mode, cut in two, is 1.7 of its halves' spreads apart, and a sine wave 2.4.
  constexpr double kLeastSeparation = 3.5;
  constexpr double kLeastShare = 0.05;
  constexpr double kOdds = 1e-5;
  constexpr int kRounds = 3;
  if (y.size() < kLookBack) return std::nullopt;
  double border = Mean(y);
  std::array<Cluster, 2> sides;
  for (int round = 0; round < kRounds; ++round) {
    const bool last = round + 1 == kRounds;
    sides = {ClusterOf(y, border, false, last), ClusterOf(y, border, true, last)};
    border = (sides[0].mean + sides[1].mean) / 2;
  }
  const auto zeros = static_cast<double>(std::ranges::count(y, 0.0));
  const bool idle = zeros > 0.9 * sides[0].count && std::ranges::min(y) == 0;
  const bool upper = !idle && sides[1].count < sides[0].count;
  const Cluster& other = sides[upper ? 1 : 0];
  const Cluster& main = sides[upper ? 0 : 1];
  const double gap = std::abs(other.mean - main.mean);
  const double share = other.count / CountOf(y);
  if (gap < kLeastSeparation * (other.spread + main.spread) || main.spread < gap / 1000 ||
      std::min(share, 1 - share) < kLeastShare || !ChangesAtRandom(y, border, share))
    return std::nullopt;
  // Counts of a few events have no modes, but only few values.
  const double middle = Quantile({y.begin(), y.end()}, upper ? (1 - share) / 2 : (1 + share) / 2);
  if (static_cast<double>(std::ranges::count(y, middle)) > main.count / 2) return std::nullopt;

  Modes modes;
  // The share itself is known only to within its standard error.
  const double likely = std::min(share + std::sqrt(share * (1 - share) / CountOf(y)), 0.99);
  modes.longest_run_ =
      std::min(static_cast<int>(std::log(kOdds) / std::log(likely)), kLookBack - 1);
  modes.most_ = MostByChance(likely, kOdds);
  if (idle) return modes;
  modes.low_ = other.mean - gap / 2;
  modes.high_ = other.mean + gap / 2;
  // The modes move together, in proportion if their noise is in proportion.
  const double ratio = main.mean / other.mean;
  const bool scales = Within(ratio, 1e-3, 1e3) && other.spread > 0 &&
                      std::log(main.spread / other.spread) / std::log(ratio) > 0.5;
  modes.gain_ = scales ? ratio : 1;
  modes.shift_ = main.mean - modes.gain_ * other.mean;
  return modes;
}

}  // namespace breakwatch
