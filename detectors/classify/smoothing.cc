#include "detectors/classify/smoothing.h"

#include <algorithm>

#include "detectors/classify/noise.h"
#include "detectors/classify/weighted_lines.h"

namespace breakwatch {

// A shock enters the steps once and leaves once, so their autocorrelation is -1/2 at the window's
// length and 0 at every other lag.
std::size_t SlidingWindow(Values y) {
  constexpr std::size_t kLongest = 300;
  constexpr std::size_t kMostRows = 10000;

  const std::size_t longest = std::min(kLongest, y.size() / 10);
  if (longest < 10) return 0;
  // By their ranks, in which the ramps themselves count for little.
  const Grouping ranks = ByRank(Differences(y.first(std::min(y.size(), kMostRows))), 16);
  std::vector<double> steps(ranks.begin(), ranks.end());
  const double mean = Mean(steps);
  for (double& step : steps) step -= mean;
  const double total = SumOfSquares(steps) + 1e-300;
  const auto rho = [&](std::size_t lag) {
    return Dot(Values(steps).first(steps.size() - lag), Values(steps).subspan(lag)) / total;
  };
  const double echo = std::min({-0.2, -4 / std::sqrt(CountOf(steps)), rho(1)});
  if (rho(1) < -0.3) return 0;  // As in plain noise.
  for (std::size_t lag = 2; lag <= longest; ++lag) {
    // A wave has such an echo too, but at the lags beside it as well.
    if (rho(lag) < echo && rho(lag) < std::min(rho(lag - 1), rho(lag + 1)) + echo / 2) return lag;
  }
  return 0;
}

std::vector<double> Sharpening(Values y, const std::vector<std::size_t>& breaks,
                               std::size_t window) {
  std::vector<double> added(y.size());
  std::size_t settled = 0;  // Where the last ramp ended.
  for (std::size_t i = 0, next = 0; i < breaks.size(); i = next) {
    while (next < breaks.size() && breaks[next] <= breaks[i] + window + 1) ++next;
    const std::size_t from = std::max(settled, breaks[i] - std::min(breaks[i], 2 * window));
    const std::size_t last = breaks[next - 1];
    const std::size_t to =
        std::min(last + 2 * window,
                 next < breaks.size() ? std::max(last + 1, breaks[next] - window / 2) : y.size());
    if (to < from + window + 2) continue;
    const Values near = y.subspan(from, to - from);
    const auto ramp = [&](std::size_t start, std::size_t length) {
      std::vector<double> x(near.size());
      for (std::size_t t = start; t < x.size(); ++t)
        x[t] = std::min(1.0, static_cast<double>(t - start + 1) / static_cast<double>(length));
      return x;
    };
    const auto best = [&](std::size_t length) {
      std::pair<WeightedLines::Line, std::size_t> found{{.cost = HUGE_VAL}, 0};
      for (std::size_t start = 1; start < near.size(); ++start) {
        const auto line = WeightedLines(near, ramp(start, length), {}).Fit(0, near.size());
        if (line.cost < found.first.cost) found = {line, start};
      }
      return found;
    };
    const auto [line, start] = best(window);
    // Neither a sharp step nor a pulse is a ramp.
    if (line.cost >= best(1).first.cost || line.cost > Square(line.slope) * line.leverage) continue;
    settled = std::min(to - 1, from + start + window - 1);
    for (std::size_t t = from + start; t < settled; ++t) added[t] = y[settled] - y[t];
  }
  return added;
}

}  // namespace breakwatch
