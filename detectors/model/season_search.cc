#include "detectors/model/season_search.h"

#include <algorithm>
#include <array>
#include <functional>
#include <numeric>

#include "detectors/core/vectorised.h"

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

// Deviations laid out by time, and scaled so that their squares add up to 1. The zeros in the gaps
// only dilute a season.
template <typename Number>
class Grid {
 public:
  Grid(const Sample& sample, Values deviations, double total)
      : steps_(static_cast<std::size_t>(sample.times.back() - sample.times.front()) + 1),
        cells_(steps_ + kWidth) {
    const double scale = 1 / std::sqrt(total);
    Number* cells = cells_.data();
    if (sample.Gapless()) {
      ForEach(0, steps_,
              [=](std::size_t i) { cells[i] = static_cast<Number>(scale * deviations[i]); });
      std::fill_n(cells + steps_, kWidth, 0);
      return;
    }
    std::fill(cells_.begin(), cells_.end(), 0);
    for (std::size_t i = 0; i < sample.size(); ++i) {
      cells[static_cast<std::size_t>(sample.times[i] - sample.times.front())] =
          static_cast<Number>(scale * deviations[i]);
    }
  }

  // Writes the share that phase means explain, for each of the periods.
  void Explain(std::span<const int> periods, double* shares) const {
    Vectorised([=, cells = cells_.data(), steps = static_cast<int>(steps_)] {
      for (std::size_t i = 0; i < periods.size(); ++i) shares[i] = Fold(cells, steps, periods[i]);
    });
  }

 private:
  static constexpr int kWidth = 16;  // Phases that are summed side by side.

  [[gnu::always_inline]] static Number Fold(const Number* cells, int steps, int period) {
    const int cycles = steps / period;
    const int longer = steps % period;  // These phases have one value more.
    const Number short_weight = 1 / static_cast<Number>(cycles);
    const Number long_weight = 1 / static_cast<Number>(cycles + 1);
    std::array<Number, kWidth> explained;
    BREAKWATCH_LANE_LOOP
    for (int j = 0; j < kWidth; ++j) explained[j] = 0;
    for (int phase = 0; phase < period; phase += kWidth) {
      std::array<Number, kWidth> sums;
      BREAKWATCH_LANE_LOOP
      for (int j = 0; j < kWidth; ++j) sums[j] = cells[phase + j];
      for (const Number* cycle = cells + phase + period; cycle < cells + steps; cycle += period) {
        BREAKWATCH_LANE_LOOP
        for (int j = 0; j < kWidth; ++j) sums[j] += cycle[j];
      }
      BREAKWATCH_LANE_LOOP
      for (int j = 0; j < kWidth; ++j) {
        const Number weight = phase + j < period ? short_weight : 0;
        explained[j] += (phase + j < longer ? long_weight : weight) * sums[j] * sums[j];
      }
    }
    return Collapse(explained, std::plus());
  }

  std::size_t steps_;
  ScratchOf<Number> cells_;  // With zeros after the end, for the lanes that overrun it.
};

ScratchOf<int> Candidates(double rows, const SeasonHints& hints) {
  const auto longest = [&](double cycles) {
    return static_cast<int>(std::min(rows / cycles, rows / 2 - 1));
  };
  const int longest_any = std::min(hints.longest_any, longest(kFewestCycles));
  ScratchOf<int> periods;
  periods.reserve(std::max(longest_any, 0) + kUsualPeriods.size() + 1);
  periods.resize(std::max(longest_any - 1, 0));
  std::iota(periods.begin(), periods.end(), 2);
  for (const int period : kUsualPeriods) {
    if (period > longest_any && period <= longest(kFewestCycles)) periods.push_back(period);
  }
  if (hints.calendar >= 2 && hints.calendar <= longest(kFewestCalendarCycles)) {
    periods.push_back(hints.calendar);
  }
  return periods;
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

  const ScratchOf<int> periods = Candidates(rows, hints);
  Scratch excesses(periods.size());
  Grid<float>(sample, parts.deviations, total).Explain(periods, excesses.data());

  // Single precision is twice as fast. With room for its rounding it bounds each period's excess
  // from above, and mostly that rules out all of them.
  const double slack = 1e-5 + 2e-7 * span;
  const auto excess = [=, calendar = hints.calendar](double share, int period) {
    return Gain(share, period, span) - Penalty(period, rows, calendar);
  };
  ForEach(0, periods.size(), [=, out = excesses.data(), lengths = periods.data()](std::size_t i) {
    out[i] = excess(out[i] + slack, lengths[i]);
  });
  const double highest = LargestOver(
      0, periods.size(), 0, [bounds = excesses.data()](std::size_t i) { return bounds[i]; });
  if (highest <= 0) return 0;

  const Grid<double> grid(sample, parts.deviations, total);
  const auto exact_excess = [&](std::size_t i) {
    double share = 0;
    grid.Explain({&periods[i], 1}, &share);
    return excess(share, periods[i]);
  };
  const double attained =
      exact_excess(std::find(excesses.begin(), excesses.end(), highest) - excesses.begin());
  int best = 0;
  double best_excess = 0;
  for (std::size_t i = 0; i < periods.size(); ++i) {
    if (excesses[i] < attained || excesses[i] <= best_excess) continue;
    if (const double found = exact_excess(i); found > best_excess) {
      best = periods[i];
      best_excess = found;
    }
  }
  return best;
}

}  // namespace breakwatch
