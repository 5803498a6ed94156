#include "detectors/classify/classifier.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "detectors/catalog/catalog.h"
#include "detectors/classify/weighing.h"
#include "detectors/core/errors.h"
#include "detectors/model/choice.h"

namespace breakwatch {
namespace {

// A segment needs this many rows to carry an intercept and a slope after its first is dropped.
constexpr std::size_t kShortestSegment = 3;

// With many breaks any series is close to its segmented trend, and the test has nothing to tell.
constexpr std::size_t kMostBreaks = 8;

// Cuts a stretch down to the latest regimes, all long enough to test. Returns the rows cut from its
// front.
std::size_t Trim(Stretch& stretch) {
  std::vector<std::size_t> breaks = std::exchange(stretch.breaks, {});
  if (!breaks.empty() && breaks.back() + kShortestSegment > stretch.y.size()) {
    stretch.y.resize(breaks.back());
    breaks.pop_back();
  }
  std::size_t from = 0;
  for (std::size_t i = 0; i < breaks.size(); ++i) {
    if (breaks.size() - i > kMostBreaks || breaks[i] <= from + kShortestSegment) {
      from = breaks[i];
    } else if (stretch.breaks.empty() ||
               breaks[i] - from >= stretch.breaks.back() + kShortestSegment) {
      stretch.breaks.push_back(breaks[i] - from);
    }
  }
  stretch.y.erase(stretch.y.begin(), stretch.y.begin() + static_cast<std::ptrdiff_t>(from));
  return from;
}

void Weigh(const Sample& sample, Form form, Level level, Classification& result) {
  std::size_t offset = 0;
  try {
    if (sample.width > 0) {
      WeighRelation(sample, level, result);
    } else {
      Stretch stretch = Evened(sample);
      offset = Trim(stretch);
      const bool last_break_untested = offset + stretch.y.size() < sample.size();
      WeighUnitRoot(stretch, form == Form::kTrend ? Trend::kLinear : Trend::kConstant, level,
                    result);
      if (last_break_untested && FateOfShocks(result.verdict) == "fade") {
        result.verdict = Verdict::kSegmentedTrend;
        result.reason = "a unit root is rejected up to the break, and little is known since";
      }
    }
  } catch (const InfeasibleError& error) {
    result.reason = error.what();
  } catch (const std::invalid_argument& error) {
    result.reason = error.what();  // More regressors than the tables cover.
  }
  for (TestResult& test : result.tests) {
    for (std::size_t& position : test.breaks) position += offset;
  }
}

// A test that cannot be run is still listed, with the reason as its conclusion.
TestResult RunFurtherTest(const std::string& name, const Sample& sample, Form form) {
  const CatalogEntry* entry = FindTest(name);
  if (entry == nullptr) throw std::invalid_argument("there is no test named " + name);
  TestInput input{.y = sample.width > 0 ? sample.values : Evened(sample).y};
  if (entry->Takes("x")) input.x = RegressorColumns(sample);
  if (entry->Takes("break") && sample.segments.size() > 1)
    input.breaks = {sample.segments.back().start};
  if (entry->Takes("trend") && form == Form::kTrend) input.flags["trend"] = "trend";
  const auto failed = [&](const std::exception& error) {
    return TestResult{.test = name, .conclusion = std::string("Not run: ") + error.what() + "."};
  };
  try {
    TestResult result = entry->run(input);
    result.trend.clear();
    result.cycle.clear();
    return result;
  } catch (const InfeasibleError& error) {
    return failed(error);
  } catch (const std::invalid_argument& error) {
    return failed(error);
  }
}

// Whether the segments need slopes, by the criterion that the monitor uses.
Form StationaryForm(const Sample& sample) {
  const auto score = [&](Form form) {
    return ChooseModel(sample, {.form = form, .season = 0, .reconsider = false}).score;
  };
  return score(Form::kTrend) < score(Form::kLevel) ? Form::kTrend : Form::kLevel;
}

bool Exact(const Sample& sample) {
  return LargestMagnitude(Decompose(sample, Form::kTrend, 0).deviations) <= 4 * sample.noise;
}

}  // namespace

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

std::string_view FateOfShocks(Verdict verdict) {
  // In the order of Verdict.
  constexpr std::array kFates{"unknown", "fade", "fade", "fade", "stay", "stay", "none"};
  return kFates[static_cast<std::size_t>(verdict)];
}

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
    Weigh(sample, form, options.level, result);
  }
  for (const std::string& name : options.tests)
    result.tests.push_back(RunFurtherTest(name, sample, form));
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
