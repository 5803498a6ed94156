#include "detectors/model/season_search.h"

#include <algorithm>
#include <array>

#include "detectors/core/vectorised.h"
#include "detectors/model/season_screen.h"

namespace breakwatch {
namespace {

// Days and weeks in the usual sampling steps, and a year of days.
constexpr std::array kUsualPeriods{168, 240, 288, 336, 365, 480, 672, 720, 1008, 1440};

// One step in the middle of a sample is exactly a line plus two cycles of a sawtooth, so a period
// that the calendar does not name must show more than two.
constexpr double kFewestCalendarCycles = 2;
constexpr double kFewestCycles = 2.5;

// SeasonPenalty, in a form that loops can vectorise.
[[gnu::always_inline]] inline double Penalty(double period, double rows, double calendar) {
  // Without a season the gain has mean 0 and this standard deviation. A period that had to be
  // searched for must clear it by more than the one that the calendar names.
  const double spread = std::sqrt(2 * (period - 1) * rows / (rows - period + 1));
  // An odd period in months or hours is more likely a few swings that happened to line up.
  const double searched = calendar > 0 ? 6 * spread + 12 : 4 * spread + 8;
  return period == calendar ? 2.5 * spread + 1 : searched;
}

// The rise in twice the log likelihood that phase means bring, corrected for degrees of freedom, if
// they explain this share of the sum of squares.
[[gnu::always_inline]] inline double Gain(double share, double period, double steps) {
  constexpr double kResolution = 1e-12;
  return -steps * Log(Larger(1 - share, kResolution) * steps / (steps - period + 1));
}

// The sum of squares that phase means explain.
double Explained(Values grid, std::size_t period) {
  Scratch sums(period);
  Vectorised([=, out = sums.data()] {
    for (std::size_t j = 0; j < period; ++j) out[j] = grid[j];
    for (std::size_t start = period; start < grid.size(); start += period) {
      const std::size_t length = std::min(period, grid.size() - start);
      for (std::size_t j = 0; j < length; ++j) out[j] += grid[start + j];
    }
  });
  const std::size_t longer = grid.size() % period;  // These phases have one value more.
  const double cycles = std::floor(CountOf(grid) / CountOf(sums));
  return SumOfSquares(Values(sums).first(longer)) / (cycles + 1) +
         SumOfSquares(Values(sums).subspan(longer)) / cycles;
}

// The deviations laid out by time. The zeros in the gaps only dilute a season.
Scratch LayOutByTime(const Sample& sample, Values deviations, double span) {
  Scratch grid(static_cast<std::size_t>(span), 0.0);
  for (std::size_t i = 0; i < sample.size(); ++i) {
    grid[static_cast<std::size_t>(sample.times[i] - sample.times.front())] = deviations[i];
  }
  return grid;
}

}  // namespace

double SeasonPenalty(int period, double rows, const SeasonHints& hints) {
  return Penalty(period, rows, hints.calendar);
}

int FindSeason(const Sample& sample, const Decomposition& parts, const SeasonHints& hints) {
  constexpr double kSparsest = 4;  // Steps per row.
  const double rows = CountOf(sample);
  const double span = sample.times.back() - sample.times.front() + 1;
  const double total = SumOfSquares(parts.deviations);
  if (!sample.regular || span > kSparsest * rows || total == 0) return 0;

  const Scratch spread =
      sample.Gapless() ? Scratch() : LayOutByTime(sample, parts.deviations, span);
  const Values grid = sample.Gapless() ? parts.deviations : spread;
  const auto excess_of = [=, calendar = hints.calendar](double share, double period) {
    return Gain(share, period, span) - Penalty(period, rows, calendar);
  };
  const auto longest = [&](double cycles) {
    return static_cast<int>(std::min(rows / cycles, rows / 2 - 1));
  };
  int best = 0;
  double best_excess = 0;
  const auto consider = [&](int period) {
    const double excess = excess_of(Explained(grid, period) / total, period);
    if (excess > best_excess || (excess == best_excess && period < best)) {
      best = period;
      best_excess = excess;
    }
  };

  // Upper bounds mostly rule out every period, and the most promising one then rules out the rest.
  const int longest_any = std::min(hints.longest_any, longest(kFewestCycles));
  if (longest_any >= 2) {
    Scratch bounds(longest_any - 1);
    BoundSeasonalShares(grid, total, bounds);
    const double highest =
        LargestOver(0, bounds.size(), 0, [=, out = bounds.data()](std::size_t i) {
          return out[i] = excess_of(out[i], AsDouble(i + 2));
        });
    if (highest > 0) {
      const auto top = std::find(bounds.begin(), bounds.end(), highest) - bounds.begin();
      consider(static_cast<int>(top) + 2);
      for (int i = 0; i < std::ssize(bounds); ++i) {
        if (i != top && bounds[i] > best_excess) consider(i + 2);
      }
    }
  }
  for (const int period : kUsualPeriods) {
    if (period > longest_any && period <= longest(kFewestCycles)) consider(period);
  }
  if (hints.calendar >= 2 && hints.calendar <= longest(kFewestCalendarCycles)) {
    consider(hints.calendar);
  }
  return best;
}

}  // namespace breakwatch
