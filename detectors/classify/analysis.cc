#include "detectors/classify/analysis.h"

#include <algorithm>

#include "detectors/classify/break_evidence.h"
#include "detectors/classify/segmentation.h"
#include "detectors/classify/weighing.h"
#include "detectors/model/choice.h"
#include "detectors/monitor/finding.h"
#include "detectors/monitor/screening.h"

namespace breakwatch {
namespace {

constexpr std::size_t kShortestAnalyzed = 10;
constexpr int kLongestFreeSeason = 400;

// Sets the sample, the outliers and the season.
void Clean(Values values, std::span<const std::int64_t> stamps, const AnalysisOptions& options,
           Analysis& analysis) {
  Timeline timeline({.transform = options.transform}, options.unit, values.size());
  for (std::size_t i = 0; i < values.size(); ++i) timeline.Append({stamps[i], values[i]}, {});
  Timeline::Cursor end{.index = std::ssize(values)};
  timeline.Relearn(end);
  const Sample raw = analysis.sample = timeline.Extract(end);
  if (raw.size() < kShortestAnalyzed) return;
  // Noise is judged before a huge value can raise it.
  for (const std::size_t row :
       Screen(raw.values, RoundingNoise(std::abs(Quantile(raw.values, 0.5)))).spikes) {
    timeline.MarkOutlier(raw.indices[row]);
  }
  timeline.AcceptRecurringOutliers(options.season.value_or(0), false);
  const Sample sample = timeline.Extract(end);
  std::set_difference(raw.indices.begin(), raw.indices.end(), sample.indices.begin(),
                      sample.indices.end(), std::back_inserter(analysis.outliers));

  const bool too_long = options.season > std::ssize(sample) / 2 - 1;
  const Choice choice =
      ChooseModel(sample, {.season = too_long ? 0 : options.season,
                           .hints = {.calendar = timeline.spacing().CalendarPeriod(),
                                     .longest_any = kLongestFreeSeason}});
  analysis.season = choice.spec.season;
  analysis.sample = WithoutSeason(sample, choice.parts.profile);
}

// A jump can be unmistakable in the differences, and still small beside a random walk's wandering.
void AddJumps(Values y, double noise, std::vector<std::size_t>& breaks) {
  constexpr std::size_t kApart = 3;
  for (const std::size_t jump : Screen(y, noise).jumps) {
    if (jump < kApart || jump + kApart > y.size()) continue;
    std::erase_if(
        breaks, [&](std::size_t other) { return other < jump + kApart && jump < other + kApart; });
    breaks.insert(std::lower_bound(breaks.begin(), breaks.end(), jump), jump);
  }
}

// Dates one break between its neighbours, as the monitor would.
AnalyzedBreak Examine(const Sample& sample, std::size_t segment, Form form,
                      const DifferenceEvidence& seen) {
  const std::size_t start = sample.segments[segment - 1].start;
  const std::size_t row = sample.segments[segment].start;
  Sample pair = sample.Before(sample.EndOf(segment)).From(start);
  pair.segments.push_back({.start = row - start, .cause = Change::kSlope});
  const Decomposition parts = Decompose(pair, form, 0);
  const double rho = std::max(0.0, parts.autocorrelation);
  const double variance = SumOfSquares(parts.deviations) / CountOf(pair) * (1 - Square(rho));
  const Alarm alarm{.regime_start = pair.indices.front(),
                    .latest = pair.indices.back(),
                    .jump = seen.jump,
                    .spec = {.form = form},
                    .autoregression = {rho},
                    .scale = std::max(std::sqrt(variance), sample.noise)};
  const BreakEstimate estimate = Investigate(pair, alarm, {.enabled = {Detector::kPage}}).estimate;
  const auto position = [&](std::size_t own) {
    return static_cast<std::size_t>(pair.indices[own]);
  };
  const bool slope = form != Form::kLevel && estimate.change == Change::kSlope;
  return {.position = position(row - start),
          .interval = {position(std::min(estimate.earliest, row - start)),
                       position(std::max(estimate.latest, row - start))},
          .change = slope ? Change::kSlope : Change::kLevel};
}

std::vector<std::size_t> FindVarianceBreaks(const Sample& sample, Form form) {
  const Scratch deviations = Decompose(sample, form, 0).deviations;
  const double rho = Autocorrelation(deviations);
  std::vector<double> shocks(deviations.begin(), deviations.end());
  for (std::size_t i = 1; i < shocks.size(); ++i) shocks[i] -= rho * deviations[i - 1];
  std::vector<std::size_t> breaks = VarianceBreaks(shocks);
  for (std::size_t& row : breaks) row = sample.indices[row];
  return breaks;
}

}  // namespace

Analysis Analyze(Values values, std::span<const std::int64_t> stamps,
                 const AnalysisOptions& options) {
  if (stamps.size() != values.size() || !std::is_sorted(stamps.begin(), stamps.end())) {
    throw std::invalid_argument("each value needs a stamp, and the stamps must ascend");
  }
  Analysis analysis;
  Sample& sample = analysis.sample;
  if (!values.empty()) Clean(values, stamps, options, analysis);
  if (sample.size() < kShortestAnalyzed) {
    analysis.classification = Classify(sample, options.classifier);
    return analysis;
  }

  const std::vector<double> y = Evened(sample).y;
  auto [trend, rows] = DescribeBySegments(y);
  AddJumps(y, sample.noise, rows);
  for (const std::size_t row : rows) {
    sample.segments.push_back(
        {.start = row, .cause = trend == Trend::kLinear ? Change::kSlope : Change::kLevel});
  }
  analysis.classification = Classify(sample, options.classifier);

  const std::string_view shocks = FateOfShocks(analysis.classification.verdict);
  const Form form = shocks == "stay"          ? Form::kDifference
                    : trend == Trend::kLinear ? Form::kTrend
                                              : Form::kLevel;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const DifferenceEvidence seen = SeenInDifferences(y, rows, i);
    analysis.breaks.push_back(Examine(sample, i + 1, form, seen));
    analysis.breaks.back().significant =
        seen.jump || seen.drift ||
        (analysis.classification.verdict == Verdict::kSegmentedTrend &&
         SeenInLevels(y, rows, i, trend));
  }
  std::size_t since = 0;
  for (std::size_t i = 0; i < rows.size(); ++i)
    since = analysis.breaks[i].significant ? rows[i] : since;
  const bool level = analysis.classification.segments.back().slope == 0;
  analysis.current = EstimateSegments(sample.From(since), form == Form::kDifference ? form
                                                          : level                   ? Form::kLevel
                                                                                    : Form::kTrend)
                         .front();
  analysis.current.start += since;
  analysis.current.end += since;
  analysis.variance_breaks = FindVarianceBreaks(sample, form);
  return analysis;
}

}  // namespace breakwatch
