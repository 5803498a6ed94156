#include "detectors/model/season_search.h"

#include <array>

namespace breakwatch {
namespace {

// Days and weeks in the usual sampling steps, and a year of days.
constexpr std::array kUsualPeriods{168, 240, 288, 336, 365, 480, 672, 720, 1008, 1440};

// One step in the middle of a sample is exactly a line plus two cycles of a sawtooth, so a period
// that the calendar does not name must show more than two.
constexpr double kFewestCalendarCycles = 2;
constexpr double kFewestCycles = 2.5;

// The rise in twice the log likelihood that phase means bring, corrected for degrees of freedom.
// `grid` has the deviations laid out by time; the zeros in its gaps only dilute a season.
double Gain(Values grid, std::size_t period, double total, std::vector<double>& sums) {
  sums.assign(grid.begin(), grid.begin() + static_cast<std::ptrdiff_t>(period));
  for (std::size_t start = period; start < grid.size(); start += period) {
    const std::size_t length = std::min(period, grid.size() - start);
    for (std::size_t j = 0; j < length; ++j) sums[j] += grid[start + j];
  }
  const std::size_t longer = grid.size() % period;  // These phases have one value more.
  const double rows = CountOf(grid);
  const double cycles = std::floor(rows / CountOf(sums));
  const double explained = SumOfSquares(Values(sums).first(longer)) / (cycles + 1) +
                           SumOfSquares(Values(sums).subspan(longer)) / cycles;
  constexpr double kResolution = 1e-12;
  const double left = std::max(1 - explained / total, kResolution);
  return -rows * std::log(left * rows / (rows - CountOf(sums) + 1));
}

}  // namespace

double SeasonPenalty(int period, double rows, const SeasonHints& hints) {
  // Without a season the gain has mean 0 and this standard deviation. A period that had to be
  // searched for must clear it by more than the one that the calendar names.
  const double spread = std::sqrt(2.0 * (period - 1) * rows / (rows - period + 1));
  if (period == hints.calendar) return 2.5 * spread + 1;
  // An odd period in months or hours is more likely a few swings that happened to line up.
  return hints.calendar > 0 ? 6 * spread + 12 : 4 * spread + 8;
}

int FindSeason(const Sample& sample, const Decomposition& parts, const SeasonHints& hints) {
  constexpr double kSparsest = 4;  // Steps per row.
  const double rows = CountOf(sample);
  const double span = sample.times.back() - sample.times.front() + 1;
  const double total = SumOfSquares(parts.deviations);
  if (!sample.regular || span > kSparsest * rows || total == 0) return 0;

  std::vector<double> grid(static_cast<std::size_t>(span));
  for (std::size_t i = 0; i < sample.size(); ++i) {
    grid[static_cast<std::size_t>(sample.times[i] - sample.times.front())] = parts.deviations[i];
  }

  int best = 0;
  double best_excess = 0;
  std::vector<double> sums;
  const auto consider = [&](int period) {
    const double cycles = period == hints.calendar ? kFewestCalendarCycles : kFewestCycles;
    if (period < 2 || cycles * period > rows || rows < 2 * period + 2) return;
    const double excess = Gain(grid, period, total, sums) - SeasonPenalty(period, rows, hints);
    if (excess > best_excess) {
      best = period;
      best_excess = excess;
    }
  };
  for (int period = 2; period <= hints.longest_any; ++period) consider(period);
  for (const int period : kUsualPeriods) consider(period);
  consider(hints.calendar);
  return best;
}

}  // namespace breakwatch
