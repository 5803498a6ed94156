#include "detectors/unit_root/segmented_trend.h"

#include <algorithm>
#include <stdexcept>

#include "detectors/breaks/partition.h"
#include "detectors/breaks/segment_cost.h"
#include "detectors/core/errors.h"
#include "detectors/inference/simulation.h"

namespace breakwatch {
namespace {

// Beyond this length the critical values have settled, so a shrunken sample is simulated.
constexpr std::size_t kLongestSimulated = 500;

std::vector<bool> OmittedRows(const SegmentedTrendOptions& options, std::size_t length) {
  std::vector<bool> omitted(length);
  for (const auto& [first, last] : options.omit) {
    for (std::size_t t = first; t <= last && t < length; ++t) omitted[t] = true;
  }
  return omitted;
}

std::size_t RegimeOf(std::size_t position, const std::vector<std::size_t>& breaks) {
  return std::upper_bound(breaks.begin(), breaks.end(), position) - breaks.begin();
}

void Validate(const SegmentedTrendOptions& options, std::size_t length) {
  if (options.trend == Trend::kNone) {
    throw std::invalid_argument("a segmented trend needs a constant or a trend in each segment");
  }
  if (options.trend == Trend::kConstant && options.form == SegmentForm::kJoined) {
    throw std::invalid_argument("level segments cannot be joined; use the free form");
  }
  std::size_t previous = 0;
  for (const std::size_t position : options.breaks) {
    if (position <= previous || position >= length) {
      throw std::invalid_argument(
          "breaks must be distinct, ascending, and after the sample's first observation");
    }
    previous = position;
  }
}

void RequireRows(const DickeyFuller::Rows& rows, const SegmentedTrendOptions& options, int lags) {
  std::vector<int> counts(options.breaks.size() + 1);
  for (const std::size_t position : rows.positions) ++counts[RegimeOf(position, options.breaks)];
  const int terms = options.trend == Trend::kLinear ? 2 : 1;
  const int needed = options.cycle == Cycle::kByRegime ? terms + lags + 2 : terms;
  for (std::size_t regime = 0; regime < counts.size(); ++regime) {
    if (counts[regime] >= needed) continue;
    throw InfeasibleError("segment " + std::to_string(regime + 1) + " is too short: with " +
                          std::to_string(lags) + " lags it has " + std::to_string(counts[regime]) +
                          " usable rows and needs " + std::to_string(needed));
  }
}

// Equation 16 by two-stage weighted least squares: each regime gets its own lag coefficients, and
// its rows are divided by the standard error of equation 15 fitted to that regime alone.
void SeparateCycles(Values y, const SegmentedTrendOptions& options, int lags,
                    DickeyFuller::Rows& rows) {
  const Columns lagged(rows.x.end() - lags, rows.x.end());
  rows.x.resize(rows.x.size() - lags);
  std::vector<double> errors;
  for (std::size_t regime = 0; regime <= options.breaks.size(); ++regime) {
    std::vector<bool> omitted = OmittedRows(options, y.size());
    for (std::size_t t = 0; t < y.size(); ++t) {
      if (RegimeOf(t, options.breaks) != regime) omitted[t] = true;
    }
    const DickeyFuller alone(y, TrendTerms(options.trend, y.size()), omitted);
    errors.push_back(std::sqrt(alone.Fit(lags).Variance()));
    for (std::vector<double> column : lagged) {
      for (std::size_t i = 0; i < column.size(); ++i) {
        if (omitted[rows.positions[i]]) column[i] = 0;
      }
      rows.x.push_back(std::move(column));
    }
  }
  for (std::size_t i = 0; i < rows.y.size(); ++i) {
    const double weight = errors[0] / errors[RegimeOf(rows.positions[i], options.breaks)];
    rows.y[i] *= weight;
    for (auto& column : rows.x) column[i] *= weight;
  }
}

// The same layout on a shorter sample, in which no segment vanishes.
SegmentedTrendOptions Shrunken(SegmentedTrendOptions options, std::size_t& length, int lags) {
  const std::size_t shortest = 2 * static_cast<std::size_t>(lags) + 8;
  const auto shrink = [&](std::size_t span) {
    return std::max(std::min(span, shortest), span * kLongestSimulated / length);
  };
  std::vector<std::size_t> edges = options.breaks;
  for (const auto& [first, last] : options.omit) {
    edges.insert(edges.end(), {std::min(first, length), std::min(last + 1, length)});
  }
  edges.insert(edges.end(), {0, length});
  std::sort(edges.begin(), edges.end());
  const auto moved = [&](std::size_t edge) {
    std::size_t position = 0;
    for (std::size_t i = 1; i < edges.size() && edges[i] <= edge; ++i) {
      position += shrink(edges[i] - edges[i - 1]);
    }
    return position;
  };
  for (std::size_t& position : options.breaks) position = moved(position);
  for (auto& [first, last] : options.omit) {
    first = moved(first);
    last = moved(last + 1) - 1;
  }
  length = moved(length);
  return options;
}

std::shared_ptr<const NullDistribution> SimulateNull(SegmentedTrendOptions options,
                                                     std::size_t length, int lags) {
  options.lags = {.fixed = lags};
  if (length > kLongestSimulated) options = Shrunken(options, length, lags);
  std::string key = KeyOf("segmented-trend", length, lags, options.trend, options.form,
                          options.cycle, options.trend_breaks);
  for (const std::size_t position : options.breaks) key += KeyOf(" break", position);
  for (const auto& [first, last] : options.omit) key += KeyOf(" omit", first, last);
  return NullDistribution::Cached(key, options.draws, [&](Random& random) {
    return SegmentedTrendStatistic(random.Walk(length), options).statistic;
  });
}

}  // namespace

Columns SegmentedTerms(const SegmentedTrendOptions& options, std::size_t length) {
  Columns terms = TrendTerms(options.trend, length);
  if (!options.trend_breaks) return terms;
  for (const std::size_t position : options.breaks) {
    if (options.form == SegmentForm::kFree) terms.push_back(Step(position, length));
    if (options.trend == Trend::kLinear) terms.push_back(Ramp(position, length));
  }
  return terms;
}

TestResult SegmentedTrendStatistic(Values y, const SegmentedTrendOptions& options) {
  constexpr std::size_t kShortest = 10;
  RequireSample(y, kShortest);
  Validate(options, y.size());
  const DickeyFuller regression(y, SegmentedTerms(options, y.size()),
                                OmittedRows(options, y.size()));
  const int lags = regression.ChooseLags(options.lags);
  DickeyFuller::Rows rows = regression.Design(lags);
  RequireRows(rows, options, lags);
  if (options.cycle == Cycle::kByRegime) SeparateCycles(y, options, lags, rows);
  const LeastSquaresFit fit = regression.Fit(rows);
  return {.test = "segmented-trend",
          .statistic = fit.TRatio(0),
          .lags = lags,
          .observations = static_cast<int>(rows.y.size()),
          .breaks = options.breaks,
          .details = {{"root", 1 + fit.coefficients[0]}}};
}

TestResult SegmentedTrendTest(Values y, const SegmentedTrendOptions& options) {
  TestResult result = SegmentedTrendStatistic(y, options);
  SimulateNull(options, y.size(), result.lags)->Judge(result);
  result.Conclude("a unit root", options.breaks.empty() || !options.trend_breaks
                                     ? "the series is stationary around an unbroken trend"
                                     : "the series is stationary around a segmented trend");
  return result;
}

TestResult EstimatedSegmentsTest(Values y, int count, SegmentedTrendOptions options) {
  constexpr double kShortestShare = 0.1;
  constexpr int kMostBreaks = 8;
  if (count < 1 || count > kMostBreaks || !options.omit.empty()) {
    throw std::invalid_argument("from 1 to 8 dates can be estimated, and only without omissions");
  }
  RequireSample(y, 30);
  const auto statistic = [&](Values series, const LagChoice& lags) {
    const SegmentCost cost(series, options.trend);
    const auto shortest = static_cast<std::size_t>(kShortestShare * CountOf(series));
    options.breaks = BestPartitions(cost, series.size(), shortest, count).at(count).breaks;
    options.lags = lags;
    if (!lags.fixed && !lags.most) {
      // The first segment must keep some rows.
      options.lags.most = std::min(SchwertLags(series.size(), 12),
                                   std::max(0, static_cast<int>(options.breaks[0]) - 4));
    }
    return SegmentedTrendStatistic(series, options);
  };
  TestResult result = statistic(y, LagChoice(options.lags));
  JudgeOnWalks(result, y.size(), KeyOf("dates", count, options.trend, options.form, options.cycle),
               kDearDraws,
               [&](Values walk, int lags) { return statistic(walk, {.fixed = lags}).statistic; });
  result.Conclude("a unit root", "the series is stationary around a segmented trend");
  return result;
}

}  // namespace breakwatch
