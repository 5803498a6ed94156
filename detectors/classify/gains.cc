#include "detectors/classify/gains.h"

#include <algorithm>

#include "detectors/breaks/partition.h"
#include "detectors/classify/weighted_lines.h"

namespace breakwatch {
namespace {

constexpr std::size_t kShortest = 6;

// By how much autocorrelation inflates the variance of a mean. Batch means see the slow wander
// that noise hides from an AR(1).
double Inflation(Values residuals) {
  const auto size = static_cast<std::size_t>(std::sqrt(CountOf(residuals)));
  double batches = 0;
  for (std::size_t start = 0; start + size <= residuals.size(); start += size)
    batches += static_cast<double>(size) * Square(Mean(residuals.subspan(start, size)));
  return std::max(VarianceInflation(residuals),
                  static_cast<double>(size) * batches / (SumOfSquares(residuals) + 1e-300));
}

struct Piece {
  std::size_t start = 0;
  std::size_t end = 0;
  double gain = 0;
  double precision = 0;
};

// Joins the likest neighbours until all differ surely, by enough to matter, and for long enough.
void JoinAlike(std::vector<Piece>& pieces, std::size_t period) {
  constexpr double kSure = 5;  // Standard errors.
  constexpr double kLeastChange = 0.2;
  const auto lasts = [&](std::size_t i) {
    return pieces[i].end - pieces[i].start >= (i == 0 || i + 1 == pieces.size() ? 1 : 2) * period;
  };
  const auto contrast = [&](std::size_t i) {
    const Piece& a = pieces[i - 1];
    const Piece& b = pieces[i];
    const double change = std::abs(a.gain - b.gain);
    const double z = change / std::sqrt(1 / a.precision + 1 / b.precision);
    const bool matters =
        change > kLeastChange * std::max(a.gain, b.gain) && lasts(i - 1) && lasts(i);
    return matters ? z : kSure * z / (kSure + z);
  };
  while (pieces.size() > 1) {
    std::size_t likest = 1;
    for (std::size_t i = 2; i < pieces.size(); ++i) {
      if (contrast(i) < contrast(likest)) likest = i;
    }
    if (contrast(likest) > kSure) return;
    Piece& kept = pieces[likest - 1];
    kept.end = pieces[likest].end;
    kept.precision += pieces[likest].precision;
    kept.gain += (pieces[likest].gain - kept.gain) * pieces[likest].precision / kept.precision;
    pieces.erase(pieces.begin() + static_cast<std::ptrdiff_t>(likest));
  }
}

}  // namespace

// The series is cut wherever its regression on the cycle changes, in level or in gain. Then the
// cuts that leave the gain alone are undone.
Gains FindGains(Values y, Values effects, Values weights, std::size_t period) {
  constexpr int kMostCuts = 16;
  const WeightedLines lines(y, effects, weights);
  std::vector<std::size_t> cuts = GreedyBreaks(std::cref(lines), y.size(), kShortest, kMostCuts);
  RefineBreaks(std::cref(lines), y.size(), kShortest, cuts);
  std::vector<double> residuals = lines.Fitted(effects, cuts);
  for (std::size_t t = 0; t < y.size(); ++t)
    residuals[t] = (y[t] - residuals[t]) * std::sqrt(weights[t]);
  std::vector<double> scores = residuals;
  for (std::size_t t = 0; t < y.size(); ++t) scores[t] *= effects[t] * std::sqrt(weights[t]);
  const double inflation = std::max(Inflation(residuals), Inflation(scores));
  const double variance = SumOfSquares(residuals) / std::max(1.0, CountOf(y) - 3 * CountOf(cuts)) +
                          1e-11 * lines(0, y.size()) + Square(RoundingNoise(LargestMagnitude(y)));

  const auto edge = [&](std::size_t i) {
    return i == 0 ? 0 : i <= cuts.size() ? cuts[i - 1] : y.size();
  };
  const auto saving = [&](std::size_t i) {
    return lines(edge(i), edge(i + 2)) - lines(edge(i), cuts[i]) - lines(cuts[i], edge(i + 2));
  };
  while (!cuts.empty()) {
    std::size_t weakest = 0;
    for (std::size_t i = 1; i < cuts.size(); ++i) {
      if (saving(i) < saving(weakest)) weakest = i;
    }
    if (saving(weakest) > 4 * std::log(CountOf(y)) * variance * inflation) break;
    cuts.erase(cuts.begin() + static_cast<std::ptrdiff_t>(weakest));
  }
  RefineBreaks(std::cref(lines), y.size(), kShortest, cuts);

  std::vector<Piece> pieces;
  for (std::size_t i = 0; i <= cuts.size(); ++i) {
    const WeightedLines::Line line = lines.Fit(edge(i), edge(i + 1));
    const double own = line.cost / static_cast<double>(edge(i + 1) - edge(i));
    pieces.push_back({edge(i), edge(i + 1), line.slope,
                      line.leverage / (inflation * std::max(own, variance)) + 1e-9});
  }
  Gains gains{.values = std::vector<double>(y.size()), .cuts = cuts};
  JoinAlike(pieces, period);
  for (const Piece& piece : pieces) {
    std::ranges::fill(std::span(gains.values).subspan(piece.start), piece.gain);
    if (piece.start > 0) gains.breaks.push_back(piece.start);
  }
  const double mean = Mean(gains.values);
  if (!(mean > 0)) return {.values = std::vector<double>(y.size(), 1)};
  for (double& gain : gains.values) gain /= mean;
  return gains;
}

}  // namespace breakwatch
