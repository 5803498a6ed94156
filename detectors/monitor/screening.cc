#include "detectors/monitor/screening.h"

#include <algorithm>

namespace breakwatch {

Screening Screen(Values values, double noise, double few) {
  // In upper quartiles of the differences' size, which for white noise are 1.6 standard deviations.
  constexpr double kSpike = 5;
  constexpr double kJump = 6;
  constexpr double kLargestShare = 0.03;

  std::vector<double> steps = Differences(values);
  const double drift = Quantile(steps, 0.5);
  std::vector<double> sizes;
  sizes.reserve(steps.size());
  for (double& step : steps) sizes.push_back(std::abs(step -= drift));
  const double usual = std::max(Quantile(sizes, 0.75), noise);

  Screening found;
  for (std::size_t i = 0; i < steps.size(); ++i) {
    if (sizes[i] <= kSpike * usual) continue;
    const bool last = i + 1 == steps.size();
    if (last || std::abs(steps[i] + steps[i + 1]) < sizes[i] / 2) {
      found.spikes.push_back(++i);
    } else if (i == 0) {
      found.spikes.push_back(0);
    } else if (sizes[i] > kJump * usual) {
      found.jumps.push_back(i + 1);
    }
  }
  const double count = CountOf(found.spikes) + CountOf(found.jumps);
  return count <= std::max(few, kLargestShare * CountOf(values)) ? found : Screening{};
}

}  // namespace breakwatch
