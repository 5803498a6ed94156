#include "detectors/classify/modes.h"

#include <algorithm>
#include <numeric>

#include "detectors/classify/break_evidence.h"
#include "detectors/classify/classifier.h"
#include "detectors/classify/root_fit.h"
#include "detectors/classify/weighted_lines.h"

namespace breakwatch {
namespace {

struct Mode {
  std::vector<std::size_t> rows;
  std::vector<double> values;
};

// The two sides of the widest gap among the values, if it is far wider than the noise of either.
std::optional<std::array<Mode, 2>> SplitAtGap(Values y) {
  constexpr std::size_t kFewestVisits = 12;
  constexpr double kWide = 3;  // Times the step that one in ten passes.
  const std::size_t fewest = std::max(kFewestVisits, y.size() / 30);
  if (y.size() < 4 * fewest) return std::nullopt;
  std::vector<double> sorted(y.begin(), y.end());
  std::ranges::sort(sorted);
  const std::vector<double> gaps = Differences(sorted);
  const Values inner = Values(gaps).subspan(fewest, gaps.size() - 2 * fewest);
  const auto widest = std::ranges::max_element(inner);
  const double edge = sorted[fewest + (widest - inner.begin())];
  std::array<Mode, 2> modes;
  std::size_t switches = 0;
  for (std::size_t t = 0; t < y.size(); ++t) {
    Mode& mode = modes[y[t] > edge ? 1 : 0];
    switches += !mode.rows.empty() && mode.rows.back() + 1 < t ? 1 : 0;
    mode.rows.push_back(t);
    mode.values.push_back(y[t]);
  }
  if (switches < 2 * kFewestVisits) return std::nullopt;
  const double apart = Quantile(modes[1].values, 0.5) - Quantile(modes[0].values, 0.5);
  for (const Mode& mode : modes) {
    std::vector<double> steps = Differences(mode.values);
    for (double& step : steps) step = std::abs(step);
    if (kWide * Quantile(steps, 0.9) >= apart || kWide * *widest < apart) return std::nullopt;
  }
  if (modes[0].rows.size() < modes[1].rows.size()) std::swap(modes[0], modes[1]);
  return modes;
}

}  // namespace

std::optional<Segmentation> DescribeByModes(Values y) {
  constexpr std::size_t kSame = 5;  // Breaks so few of a mode's rows apart are one.
  constexpr double kWanders = 0.5;  // An autocorrelation.
  std::optional<std::array<Mode, 2>> modes = SplitAtGap(y);
  if (!modes) return std::nullopt;
  Segmentation all;
  const auto add = [&](const std::vector<std::size_t>& rows, std::size_t at, std::size_t margin,
                       bool evident) {
    const auto next = std::ranges::lower_bound(all.breaks, rows[at - std::min(at, margin)]);
    if (next != all.breaks.end() && *next <= rows[std::min(at + margin, rows.size() - 1)]) return;
    all.breaks.insert(next, rows[at]);
    if (evident) all.evident.push_back(rows[at]);
  };
  std::vector<double> rarer(y.size());
  for (const std::size_t row : modes->back().rows) rarer[row] = 1;
  for (auto& [rows, values] : *modes) {
    for (const std::size_t at : Spikes(values)) values[at] = values[at > 0 ? at - 1 : 1];
    const Segmentation own = Segmented(SampleOf(values));
    if (own.trend == Trend::kLinear) all.trend = own.trend;
    const std::vector<double> x =
        own.trend == Trend::kLinear ? Ramp(0, values.size()) : std::vector<double>();
    std::vector<double> rest = WeightedLines(values, x, {}).Fitted(x, own.breaks);
    SubtractMultiple(1, values, rest);
    for (std::size_t i = 0; i < own.breaks.size(); ++i) {
      add(rows, own.breaks[i], kSame,
          Autocorrelation(rest) < kWanders ? SeenInLevels(values, own.breaks, i, own.trend)
                                           : SeenInDifferences(values, own.breaks, i).jump);
    }
  }
  std::vector<std::size_t> rows(y.size());
  std::iota(rows.begin(), rows.end(), 0);
  std::vector<double> centred = rarer;
  RemoveLine(centred, Trend::kConstant);
  for (const std::size_t row : DescribeByRates(rarer, VarianceInflation(centred)).breaks)
    add(rows, row, 2 * kSame, true);
  return all;
}

}  // namespace breakwatch
