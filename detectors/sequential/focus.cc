#include "detectors/sequential/focus.h"

#include <algorithm>
#include <cmath>

#include "detectors/core/distributions.h"
#include "detectors/core/solve.h"
#include "detectors/core/values.h"
#include "detectors/sequential/run_lengths.h"

namespace breakwatch {
namespace {

// Scores that rise smoothly would keep every date. Random ones never come near this many.
constexpr std::size_t kMostCandidates = 64;

}  // namespace

void Focus::Update(double score) {
  statistic_ = 0;
  for (std::vector<Run>& runs : sides_) {
    if (runs.size() >= kMostCandidates) runs.erase(runs.begin());
    runs.emplace_back();
    for (Run& run : runs) run = {run.sum + score, run.length + 1};
    // A date is beaten for every size of shift, now and later, once the mean since it is no higher
    // than that since the date before; the oldest, once its mean is not positive.
    const auto beaten = [&] {
      const Run earlier = runs.size() > 1 ? runs[runs.size() - 2] : Run{0, 1};
      return runs.back().sum * earlier.length <= earlier.sum * runs.back().length ||
             runs.back().sum <= 0;
    };
    while (!runs.empty() && beaten()) runs.pop_back();
    for (const Run& run : runs)
      statistic_ = std::max(statistic_, Square(run.sum) / (2 * run.length));
    score = -score;
  }
}

double FocusThreshold(double rate) {
  // Siegmund and Venkatraman (1995): with b^2 / 2 the threshold, the rate tends to b pdf(b) times
  // the integral of x v(x)^2 from 0 to b, where v is the correction for discrete time.
  const auto excess = [&](double b) {
    constexpr int kPoints = 200;
    double integral = 0;
    for (int i = 0; i < kPoints; ++i) {
      const double x = b * (i + 0.5) / kPoints;
      integral += x * Square(DiscreteTimeCorrection(x)) * b / kPoints;
    }
    return std::log(b * NormalDensity(b) * integral / rate);
  };
  return Square(SolveMonotone(excess, 1.5, 12)) / 2;
}

}  // namespace breakwatch
