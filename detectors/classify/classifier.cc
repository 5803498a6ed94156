#include "detectors/classify/classifier.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "detectors/catalog/catalog.h"
#include "detectors/classify/explosion.h"
#include "detectors/classify/forecast.h"
#include "detectors/classify/half_life.h"
#include "detectors/classify/weighing.h"
#include "detectors/core/errors.h"
#include "detectors/model/choice.h"

namespace breakwatch {
namespace {

bool Fades(Verdict verdict) { return FateOfShocks(verdict) == "fade"; }

// Returns the test that decided, if one did.
std::optional<RootTest> WeighStretch(const Stretch& whole, Trend trend, Level level,
                                     Classification& result) {
  const Testable part = TestablePart(whole);
  std::optional<RootTest> root;
  try {
    root = WeighUnitRoot(part.stretch, whole.y, trend, level, result);
    // Breaks that may be a walk's own wandering would hide how long its shocks last.
    const bool doubted = !Fades(result.verdict) && !root->layout.breaks.empty() &&
                         root->searched_dates == std::ssize(root->layout.breaks);
    result.half_life = EstimateHalfLife(doubted ? UnbrokenRootTest(part.stretch.y, trend) : *root);
    result.sparse = result.verdict == Verdict::kStationary && Sparse(whole.y);
  } catch (const InfeasibleError& error) {
    result.reason = error.what();
  }
  if (part.lacks_last && Fades(result.verdict)) {
    result.verdict = Verdict::kSegmentedTrend;
    result.reason = "a unit root is rejected up to the break, and little is known since";
  }
  for (TestResult& test : result.tests) {
    if (!test.breaks.empty()) test.breaks.assign(part.starts.begin() + 1, part.starts.end());
  }
  return root;
}

void WeighRegression(const Sample& sample, Level level, Classification& result) try {
  WeighRelation(sample, level, result);
} catch (const InfeasibleError& error) {
  result.reason = error.what();
} catch (const std::invalid_argument& error) {
  result.reason = error.what();  // More regressors than the tables cover.
}

// Keeps the fate of shocks as it was, unless the deciding test is far to the other side.
void Hold(Verdict held, const RootTest& root, Classification& result) {
  constexpr double kPlainlyFades = 0.001;
  constexpr double kPlainlyStays = 0.15;
  const std::string_view fate = FateOfShocks(held);
  if (fate == FateOfShocks(result.verdict) || (fate != "fade" && fate != "stay")) return;
  const double p = root.result.p_value.value_or(1);
  if (result.verdict != Verdict::kInconclusive &&
      (Fades(held) ? p > kPlainlyStays : p < kPlainlyFades))
    return;
  result.verdict = Fades(held) ? Verdict::kSegmentedTrend : held;
  result.reason = "the earlier verdict stands";
  result.caveat =
      "the tests now lean otherwise, but not enough to overturn that so soon after a break";
}

// It overrules the other tests, none of which has a root above 1 among its answers.
void WeighExplosion(Values y, Classification& result) {
  std::optional<TestResult> explosion = FindExplosion(y);
  if (!explosion) return;
  result.verdict = Verdict::kExplosive;
  result.reason = "its steps grow with its level";
  result.caveat.clear();
  result.half_life.reset();
  result.sparse = false;
  result.tests.push_back(std::move(*explosion));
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
  constexpr double kFewestDegrees = 5;
  const Decomposition parts = Decompose(sample, form, 0);
  std::vector<SegmentEstimate> estimates;
  for (std::size_t segment = 0; segment < sample.segments.size(); ++segment) {
    const std::size_t start = sample.segments[segment].start;
    const std::size_t end = sample.EndOf(segment);
    const Baseline& baseline = parts.baselines[segment];
    const double spent = CountOf(baseline.relation()) + (form == Form::kLevel ? 1 : 2);
    const double degrees = std::max(0.0, static_cast<double>(end - start) - spent);
    const auto level = [&](std::size_t row) {
      return form == Form::kDifference ? sample.values[row]
                                       : baseline.Expected(sample.At(row), sample.At(row));
    };
    // A regime too short to show its spread is taken to have kept the last one's.
    const double lent = estimates.empty() ? 0 : std::max(0.0, kFewestDegrees - degrees);
    const double squares = SumOfSquares(Values(parts.deviations).subspan(start, end - start)) +
                           (lent > 0 ? lent * Square(estimates.back().scale) : 0);
    estimates.push_back({start, end, level(start), baseline.slope(),
                         std::sqrt(squares / std::max(1.0, degrees + lent)),
                         level(std::max(end, start + 1) - 1)});
  }
  return estimates;
}

std::string_view FateOfShocks(Verdict verdict) {
  // In the order of Verdict.
  constexpr std::array kFates{"unknown", "fade", "fade", "fade", "stay", "stay", "none", "grow"};
  return kFates[static_cast<std::size_t>(verdict)];
}

Classification Classify(const Sample& sample, const ClassifierOptions& options) {
  return Assess(sample, {}, options);
}

Classification Assess(const Sample& sample, const Outlook& outlook,
                      const ClassifierOptions& options, std::optional<Verdict> held) {
  Classification result;
  if (sample.size() < 3) {
    result.reason = "there are too few observations";
    return result;
  }
  const Form form = StationaryForm(sample);
  const Trend trend = form == Form::kTrend ? Trend::kLinear : Trend::kConstant;
  const Stretch whole = Evened(sample);
  result.young = TestablePart(whole).lacks_last;
  std::optional<RootTest> root;
  const bool exact = Exact(sample);
  if (exact && Exact(sample.From(0))) {
    result.verdict = Verdict::kDeterministic;
    result.reason = "the series is a constant or an exact line";
  } else if (exact) {
    result.verdict = Verdict::kSegmentedTrend;
    result.reason = "each regime is a constant or an exact line";
  } else if (sample.width > 0) {
    WeighRegression(sample, options.level, result);
  } else {
    root = WeighStretch(whole, trend, options.level, result);
  }
  if (root && held) Hold(*held, *root, result);
  if (!exact && sample.width == 0) WeighExplosion(whole.y, result);
  for (const std::string& name : options.tests)
    result.tests.push_back(RunFurtherTest(name, sample, form));

  const bool integrated =
      FateOfShocks(result.verdict) == "stay" || result.verdict == Verdict::kExplosive;
  if (result.half_life && integrated) result.half_life->high = HUGE_VAL;
  result.segments = EstimateSegments(sample, integrated ? Form::kDifference : form);
  result.forecast = Predict(sample, whole, {trend, root ? &*root : nullptr, exact}, outlook);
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
