#include "detectors/classify/classifier.h"

#include <algorithm>
#include <numeric>

#include "detectors/classify/broken_root_test.h"
#include "detectors/core/errors.h"
#include "detectors/model/choice.h"
#include "detectors/unit_root/adf.h"

namespace breakwatch {
namespace {

constexpr std::size_t kShortestSample = 20;

// Below this length a test that fails to reject a unit root has had too little chance to.
constexpr std::size_t kShortestForUnitRoot = 40;

// A segment needs this many rows to carry an intercept and a slope after its first is dropped.
constexpr std::size_t kShortestSegment = 3;

// With many breaks any series is close to its segmented trend, and the test has nothing to tell.
constexpr std::size_t kMostBreaks = 5;

// Differences whose estimated root is below this are not close enough to a random walk to say that
// the series is integrated twice, whatever the test fails to reject.
constexpr double kLeastSecondRoot = 0.8;

// The rows of a sample that the tests are run on.
struct Evidence {
  std::vector<double> y;  // Without the regressors' part, and with gaps closed.
  std::vector<std::size_t> breaks;
  std::size_t offset = 0;  // The sample's row of y[0].
};

Evidence Prepare(const Sample& sample) {
  const Decomposition parts = Decompose(sample, Form::kTrend, 0);
  Evidence evidence;
  double skipped = 0;  // The trend's rise over the steps that are missing.
  for (std::size_t segment = 0; segment < sample.segments.size(); ++segment) {
    const Baseline& baseline = parts.baselines[segment];
    const std::size_t start = sample.segments[segment].start;
    for (std::size_t i = start; i < sample.EndOf(segment); ++i) {
      if (i > 0) skipped += baseline.slope() * (sample.times[i] - sample.times[i - 1] - 1);
      evidence.y.push_back(sample.values[i] - skipped -
                           Dot(baseline.relation(), sample.At(i).regressors));
    }
    if (segment > 0 && sample.segments[segment].cause != Change::kVariance) {
      evidence.breaks.push_back(start);
    }
  }

  // The first segment also loses rows to the lags.
  const std::size_t shortest_first = kShortestSegment + 1 + SchwertLags(sample.size(), 12);
  auto& breaks = evidence.breaks;
  std::size_t from = 0;
  while (breaks.size() > kMostBreaks || (breaks.size() > 1 && breaks[0] < from + shortest_first)) {
    from = breaks.front();
    breaks.erase(breaks.begin());
  }
  if (!breaks.empty() && breaks.back() + kShortestSegment > evidence.y.size()) {
    evidence.y.resize(breaks.back());
    breaks.pop_back();
  }
  evidence.y.erase(evidence.y.begin(), evidence.y.begin() + static_cast<std::ptrdiff_t>(from));
  std::vector<std::size_t> spaced;
  for (const std::size_t position : breaks) {
    if (!spaced.empty() && position - from < spaced.back() + kShortestSegment) continue;
    spaced.push_back(position - from);
  }
  breaks = spaced;
  evidence.offset = from;
  return evidence;
}

std::vector<SegmentEstimate> EstimateSegments(const Sample& sample, Form form) {
  const Decomposition parts = Decompose(sample, form, 0);
  std::vector<SegmentEstimate> estimates;
  for (std::size_t segment = 0; segment < sample.segments.size(); ++segment) {
    const std::size_t start = sample.segments[segment].start;
    const std::size_t end = sample.EndOf(segment);
    const Baseline& baseline = parts.baselines[segment];
    const double spent = CountOf(baseline.relation()) + (form == Form::kLevel ? 1 : 2);
    const double degrees = std::max(1.0, static_cast<double>(end - start) - spent);
    estimates.push_back(
        {start, end, baseline.Expected(sample.At(start), sample.At(start)), baseline.slope(),
         std::sqrt(SumOfSquares(Values(parts.deviations).subspan(start, end - start)) / degrees)});
  }
  return estimates;
}

// Whether the segments need slopes, by the criterion that the monitor uses.
Form StationaryForm(const Sample& sample) {
  const auto score = [&](Form form) {
    return ChooseModel(sample, {.form = form, .season = 0, .reconsider = false}).score;
  };
  return score(Form::kTrend) < score(Form::kLevel) ? Form::kTrend : Form::kLevel;
}

// Tests the differences, around a drift that may change at the breaks.
void WeighSecondRoot(const Evidence& evidence, Level level, Classification& result) {
  std::vector<double> steps = Differences(evidence.y);
  std::vector<std::size_t> edges = evidence.breaks;
  edges.push_back(evidence.y.size());
  std::size_t start = 0;
  for (const std::size_t end : edges) {
    const auto own = std::span(steps).subspan(start, end - 1 - start);
    const double drift = Mean(own);
    for (double& step : own) step -= drift;
    if (start > 0) steps[start - 1] = 0;
    start = end;
  }
  TestResult test = AdfTest(steps, {.lags = {.rule = LagRule::kBic}});
  test.test = "adf-differences";
  test.Conclude("a second unit root", "the differences are stationary");
  if (test.Rejects(level)) {
    result.verdict = Verdict::kDifferenceStationary;
    result.reason = "a unit root is not rejected, and a second one is";
  } else if (test.Detail("root") > kLeastSecondRoot) {
    result.verdict = Verdict::kIntegratedTwice;
    result.reason = "not even the differences reject a unit root";
  } else {
    result.reason = "the tests reject a unit root in neither the series nor its differences";
  }
  result.tests.push_back(std::move(test));
}

void Weigh(const Evidence& evidence, Form form, Level level, Classification& result) {
  if (evidence.y.size() < kShortestSample) throw InfeasibleError("there are too few observations");
  const Trend trend = form == Form::kTrend ? Trend::kLinear : Trend::kConstant;
  result.tests.push_back(AdfTest(evidence.y, {.trend = trend, .lags = {.rule = LagRule::kBic}}));
  bool broken = false;
  if (!evidence.breaks.empty()) {
    result.tests.push_back(BrokenRootTest(evidence.y, evidence.breaks, trend));
    for (std::size_t& position : result.tests.back().breaks) position += evidence.offset;
    broken = BreaksMatter(evidence.y, evidence.breaks, trend, result.tests.back().lags);
  }
  // Only one of the two tests may decide, or their false rejections would add up.
  if (result.tests[broken ? 1 : 0].Rejects(level)) {
    result.verdict = broken                    ? Verdict::kSegmentedTrend
                     : trend == Trend::kLinear ? Verdict::kTrendStationary
                                               : Verdict::kStationary;
    result.reason = broken ? "a unit root is rejected once the breaks are allowed for"
                           : "a unit root is rejected, and no break in level or slope is needed";
  } else if (evidence.y.size() < kShortestForUnitRoot) {
    result.reason = "a unit root is not rejected, but the sample is too short for that to tell";
  } else {
    WeighSecondRoot(evidence, level, result);
  }
}

bool Exact(const Sample& sample) {
  return LargestMagnitude(Decompose(sample, Form::kTrend, 0).deviations) <= 4 * sample.noise;
}

}  // namespace

Classification Classify(const Sample& sample, const ClassifierOptions& options) {
  Classification result;
  if (sample.size() < 3) {
    result.reason = "there are too few observations";
    return result;
  }
  const Form form = StationaryForm(sample);
  if (Exact(sample.From(0))) {
    result.verdict = Verdict::kDeterministic;
    result.reason = "the series is a constant or an exact line";
  } else if (Exact(sample)) {
    result.verdict = Verdict::kSegmentedTrend;
    result.reason = "each regime is a constant or an exact line";
  } else {
    try {
      Weigh(Prepare(sample), form, options.level, result);
    } catch (const InfeasibleError& error) {
      result.reason = error.what();
    }
  }
  const bool integrated = result.verdict == Verdict::kDifferenceStationary ||
                          result.verdict == Verdict::kIntegratedTwice;
  result.segments = EstimateSegments(sample, integrated ? Form::kDifference : form);
  return result;
}

Sample SampleOf(Values values, const std::vector<std::size_t>& breaks) {
  Sample sample{.indices = std::vector<std::int64_t>(values.size()),
                .values = {values.begin(), values.end()},
                .times = Ramp(0, values.size()),
                .noise = RoundingNoise(LargestMagnitude(values))};
  std::iota(sample.indices.begin(), sample.indices.end(), 0);
  for (const std::size_t position : breaks) sample.segments.push_back({.start = position});
  return sample;
}

}  // namespace breakwatch
