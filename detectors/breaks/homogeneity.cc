#include "detectors/breaks/homogeneity.h"

#include <algorithm>

#include "detectors/core/errors.h"
#include "detectors/inference/simulation.h"
#include "detectors/regression/least_squares.h"

namespace breakwatch {
namespace {

struct Stretch {
  std::size_t start;
  double ratio;  // The largest against any of its parts.
};

// The shortest first.
std::vector<Stretch> Stretches(const Columns& x, Values y) {
  constexpr double kGrowth = 4.0 / 3;
  // Differences measure the noise without being inflated by the breaks.
  const std::vector<double> steps = Differences(Detrended(y, x));
  const double sigma = std::sqrt(SumOfSquares(steps) / (2 * CountOf(steps)));
  const std::size_t shortest = std::max(x.size() + 2, y.size() / 20);
  std::vector<Stretch> stretches;
  for (double length = CountOf(y); length >= static_cast<double>(shortest); length /= kGrowth) {
    stretches.insert(stretches.begin(), {y.size() - static_cast<std::size_t>(length), 0});
  }

  const auto fit = [&](std::size_t start, std::size_t end) -> std::optional<LeastSquaresFit> {
    try {
      if (end - start >= shortest)
        return FitLeastSquares(RowsOf(x, start, end), y.subspan(start, end - start));
    } catch (const InfeasibleError&) {
      // A regressor is constant there, so this part has nothing to say.
    }
    return std::nullopt;
  };
  std::vector<std::optional<LeastSquaresFit>> recent;
  for (Stretch& stretch : stretches) {
    const std::optional<LeastSquaresFit> whole = fit(stretch.start, y.size());
    const auto compare = [&](const std::optional<LeastSquaresFit>& part) {
      for (std::size_t j = 0; whole && part && j < x.size(); ++j) {
        const double errors =
            std::sqrt(whole->inverse_moments[j][j]) + std::sqrt(part->inverse_moments[j][j]);
        stretch.ratio =
            std::max(stretch.ratio,
                     std::abs(whole->coefficients[j] - part->coefficients[j]) / (sigma * errors));
      }
    };
    for (std::size_t i = 0; i < recent.size(); ++i) {
      compare(recent[i]);
      compare(fit(stretch.start, stretches[i].start));
    }
    recent.push_back(whole);
  }
  return stretches;
}

double Largest(const std::vector<Stretch>& stretches) {
  double largest = 0;
  for (const Stretch& stretch : stretches) largest = std::max(largest, stretch.ratio);
  return largest;
}

}  // namespace

TestResult HomogeneityTest(const Columns& x, Values y) {
  const std::vector<Stretch> stretches = Stretches(x, StableResiduals(x, y, 20));
  TestResult result{.test = "homogeneity",
                    .statistic = Largest(stretches),
                    .tail = Tail::kUpper,
                    .observations = static_cast<int>(y.size())};
  const auto null = StableRegressionNull(
      result.test, x, kDearDraws,
      [](const Columns& fixed, Values noise) { return Largest(Stretches(fixed, noise)); });
  null->Judge(result);
  const double critical = null->Critical(Tail::kUpper)[1];
  const auto failed = std::find_if(stretches.begin(), stretches.end(), [&](const Stretch& stretch) {
    return stretch.ratio > critical;
  });
  const std::size_t start = (failed - 1)->start;  // The shortest has no parts, and so passes.
  if (start > 0) result.breaks = {start};
  result.details = {{"homogeneous_length", static_cast<double>(y.size() - start)}};
  result.Conclude("one model for the whole sample", "only the latest stretch is homogeneous");
  return result;
}

}  // namespace breakwatch
