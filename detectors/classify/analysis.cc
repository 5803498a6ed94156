#include "detectors/classify/analysis.h"

#include <algorithm>

#include "detectors/classify/break_evidence.h"
#include "detectors/classify/cleaning.h"
#include "detectors/classify/noise.h"
#include "detectors/classify/root_fit.h"
#include "detectors/classify/stretch.h"
#include "detectors/classify/volatility_stretches.h"
#include "detectors/model/decomposition.h"
#include "detectors/monitor/finding.h"

namespace breakwatch {
namespace {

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

// The bends that only follow a curve: those that a cubic explains as well, if there are two or more
// in a row.
std::vector<std::size_t> PiecesOfCurve(const Stretch& stretch) {
  std::vector<bool> smooth(stretch.breaks.size() + 2);
  for (std::size_t i = 0; i < stretch.breaks.size(); ++i)
    smooth[i + 1] = FollowsCurve(stretch.y, stretch.breaks, i);
  std::vector<std::size_t> pieces;
  for (std::size_t i = 0; i < stretch.breaks.size(); ++i) {
    if (smooth[i + 1] && (smooth[i] || smooth[i + 2])) pieces.push_back(i);
  }
  return pieces;
}

// Whether the series turns as often as noise does, which is two times in three. A walk turns every
// other time.
bool TurnsLikeNoise(const Stretch& stretch) {
  constexpr double kLeastShare = 0.6;
  double turns = 0;
  for (std::size_t segment = 0; segment <= stretch.breaks.size(); ++segment) {
    std::vector<double> steps = Differences(stretch.Segment(segment));
    if (!steps.empty()) RemoveLine(steps, Trend::kLinear);
    for (std::size_t t = 1; t < steps.size(); ++t)
      turns += (steps[t] > 0) != (steps[t - 1] > 0) ? 1 : 0;
  }
  return turns > kLeastShare * CountOf(stretch.y);
}

}  // namespace

Analysis Analyze(Values values, std::span<const std::int64_t> stamps,
                 const AnalysisOptions& options) {
  if (stamps.size() != values.size() || !std::is_sorted(stamps.begin(), stamps.end())) {
    throw std::invalid_argument("each value needs a stamp, and the stamps must ascend");
  }
  if (options.forecast < 0 || options.forecast > Outlook::kFarthest) {
    throw std::invalid_argument("a forecast can go from 0 to " +
                                std::to_string(Outlook::kFarthest) + " steps ahead");
  }
  Cleaned cleaned = values.empty() ? Cleaned() : Clean(values, stamps, options);
  Analysis analysis{.season = cleaned.season,
                    .outliers = std::move(cleaned.outliers),
                    .sample = std::move(cleaned.sample),
                    .calendar = cleaned.calendar,
                    .notes = std::move(cleaned.notes)};
  Sample& sample = analysis.sample;
  Classification& classification = analysis.classification;
  classification = Assess(sample, cleaned.outlook, options.classifier);
  if (!classification.segments.empty()) analysis.current = classification.segments.back();
  if (sample.size() < kShortestAnalyzed) return analysis;

  Sample steadied = sample;
  steadied.values = std::move(cleaned.steadied);
  const Stretch stretch = Evened(steadied);
  if (cleaned.segmentation.truncated) {
    std::string& note = analysis.notes.emplace_back("the search stops at ");
    note += std::to_string(kMostBreaks);
    note += " breaks, and there may be more than are listed; analyze a shorter sample to see them";
  }
  const Trend trend = cleaned.segmentation.trend;
  const std::vector<std::size_t> pieces =
      trend == Trend::kLinear ? PiecesOfCurve(stretch) : std::vector<std::size_t>();
  analysis.curved = !pieces.empty();
  if (analysis.curved && FateOfShocks(classification.verdict) == "stay" &&
      TurnsLikeNoise(stretch)) {
    classification.verdict = Verdict::kInconclusive;
    classification.reason = "its trend is a curve, which the tests cannot tell from a unit root";
    classification.caveat.clear();
  }
  const Form form = FateOfShocks(classification.verdict) == "stay" ||
                            classification.verdict == Verdict::kExplosive
                        ? Form::kDifference
                    : trend == Trend::kLinear ? Form::kTrend
                                              : Form::kLevel;
  for (std::size_t i = 0; i < stretch.breaks.size(); ++i) {
    const DifferenceEvidence seen = SeenInDifferences(stretch.y, stretch.breaks, i);
    analysis.breaks.push_back(Examine(steadied, i + 1, form, seen));
    const bool stationary = classification.verdict == Verdict::kSegmentedTrend;
    const bool evident = std::ranges::count(cleaned.segmentation.evident, stretch.breaks[i]) > 0;
    BreakTest& test = analysis.breaks.back().test = seen.test;
    if (stationary || seen.clean_step || evident) {
      const BreakTest levels = TestInLevels(stretch.y, stretch.breaks, i, trend);
      if (levels.p_value < test.p_value) test = levels;
    }
    analysis.breaks.back().significant =
        seen.jump || seen.drift || evident ||
        ((stationary || seen.clean_step) && SeenInLevels(stretch.y, stretch.breaks, i, trend));
  }
  const Form described = form == Form::kDifference                   ? form
                         : classification.segments.back().slope == 0 ? Form::kLevel
                                                                     : Form::kTrend;
  if (!classification.sparse)
    FindVolatility(Innovations(Decompose(steadied, form, 0).deviations), analysis);
  for (std::size_t erased = 0; erased < pieces.size(); ++erased) {
    const auto piece = static_cast<std::ptrdiff_t>(pieces[erased] - erased);
    analysis.breaks.erase(analysis.breaks.begin() + piece);
    sample.segments.erase(sample.segments.begin() + piece + 1);
  }
  if (analysis.curved) classification.segments = EstimateSegments(sample, described);
  analysis.current = classification.segments.back();
  return analysis;
}

}  // namespace breakwatch
