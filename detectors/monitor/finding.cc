#include "detectors/monitor/finding.h"

#include <algorithm>

#include "detectors/model/decomposition.h"

namespace breakwatch {
namespace {

Columns TermsOf(const Sample& regime, const Baseline& baseline) {
  const std::size_t first = baseline.form() == Form::kDifference ? 1 : 0;
  Columns terms(baseline.terms());
  for (std::size_t j = 0; j < terms.size(); ++j) {
    terms[j].resize(regime.size());
    baseline.Term(regime, j, first, std::span(terms[j]).subspan(first));
  }
  return terms;
}

// Lags fitted to hardly more rows than there are lags can have any size, and would overflow the
// sums of squares. No stable autoregression of kMaxLags comes near this limit.
std::vector<double> Restrained(std::vector<double> autoregression) {
  constexpr double kLargest = 1e7;
  for (double& coefficient : autoregression) {
    coefficient = std::clamp(Bounded(coefficient), -kLargest, kLargest);
  }
  return autoregression;
}

// How near to its threshold the variance chart was, or the nearest of the others.
double Nearness(const Alarm& alarm, bool variance) {
  double nearest = 0;
  for (const Reading& reading : alarm.readings) {
    if ((reading.detector == Name(Detector::kVariance)) == variance)
      nearest = std::max(nearest, reading.statistic / reading.threshold);
  }
  return nearest;
}

BreakEstimate Date(const Sample& regime, const Alarm& alarm, const DetectorOptions& detectors,
                   double cycles) {
  const Decomposition unbroken = Decompose(regime, alarm.spec.form, 0);
  const std::size_t latest =
      std::clamp<std::size_t>(regime.RowOf(alarm.latest), 1, regime.size() - 1);
  // Only a kind of change that explains the alarm will do.
  constexpr double kAttested = 0.75;
  const double spread = Nearness(alarm, true);
  const double mean = Nearness(alarm, false);
  const bool variance = detectors.Has(Detector::kVariance) && spread >= mean / 3;
  const std::vector<double> autoregression = Restrained(alarm.autoregression);
  return DateBreak(
      {.deviations = unbroken.deviations,
       .terms = TermsOf(regime, unbroken.baselines.front()),
       .regressors = regime.width,
       .autoregression = autoregression,
       .shocks = regime.shocks,
       .differenced = alarm.spec.form == Form::kDifference,
       .trending = alarm.spec.form == Form::kTrend,
       .bending = alarm.after_slope,
       .earliest = std::min(std::max<std::size_t>(2, regime.RowOf(alarm.earliest)), latest),
       .latest = latest,
       .mean = alarm.jump || !variance ||
               (detectors.enabled.size() > 1 && (mean >= spread / 3 || regime.width > 0)),
       .variance = alarm.jump || variance,
       .jump = alarm.jump,
       .spread_attested = spread > kAttested,
       .scale = alarm.scale,
       .noise = regime.noise,
       .fitted_rows = cycles > 1 ? regime.RowOf(alarm.fitted_end) : 0,
       .fitted_inflation = cycles > 1 ? (cycles + 1) / (cycles - 1) : 1});
}

void MeasureRelation(const Sample& regime, Finding& finding) {
  std::vector<double> misses;
  for (std::size_t i = finding.estimate.position; i < regime.size(); ++i) {
    finding.before = finding.old_baseline.Expected(regime.At(i), regime.At(i - 1));
    finding.after = finding.new_baseline.Expected(regime.At(i), regime.At(i - 1));
    misses.push_back(finding.after - finding.before);
  }
  finding.distance = std::sqrt(SumOfSquares(misses) / CountOf(misses));
  finding.estimate.change = Change::kRelation;
  finding.relation = CompareRelations(regime, finding.old_baseline.form());
}

}  // namespace

Finding Investigate(const Sample& sample, const Alarm& alarm, const DetectorOptions& detectors) {
  // However old outliers came and went, there is a row on either side of the break.
  const std::size_t offset = std::min(sample.RowOf(alarm.regime_start), sample.size() - 2);
  Sample regime = sample.From(offset);
  const double cycles = alarm.spec.season > 0 ? CountOf(sample) / alarm.spec.season : 0;
  Finding finding{.estimate = Date(regime, alarm, detectors, cycles)};
  BreakEstimate& estimate = finding.estimate;

  const std::size_t row = estimate.position;
  regime.segments.push_back({.start = row});
  finding.old_baseline = Baseline(regime, 0, alarm.spec.form, nullptr);
  finding.new_baseline = Baseline(regime, 1, alarm.spec.form, &finding.old_baseline);
  finding.time = regime.times[row];
  finding.level = finding.old_baseline.Expected(regime.At(row), regime.At(row - 1));
  finding.before = estimate.change == Change::kVariance ? estimate.scale_before
                   : estimate.change == Change::kSlope  ? finding.old_baseline.slope()
                                                        : finding.level;
  finding.distance = estimate.size;
  finding.after = finding.before + estimate.size;
  if (regime.width > 0 && estimate.change != Change::kVariance) MeasureRelation(regime, finding);

  estimate.position += offset;
  estimate.earliest += offset;
  estimate.latest += offset;
  return finding;
}

Finding FindingOf(const Sample& sample, const BreakEstimate& estimate, double before) {
  const std::size_t last = sample.segments.size() - 1;
  const std::size_t row = sample.segments[last].start;
  Finding finding{.estimate = estimate,
                  .before = before,
                  .after = before + estimate.size,
                  .distance = estimate.size,
                  .time = sample.times[row]};
  finding.old_baseline = Baseline(sample, last > 0 ? last - 1 : 0, Form::kLevel, nullptr);
  finding.new_baseline = Baseline(sample, last, Form::kLevel, nullptr);
  finding.level = estimate.change == Change::kLevel
                      ? before
                      : finding.old_baseline.Expected(sample.At(row), sample.At(row));
  return finding;
}

void KeepPossible(Values values, bool trending, Finding& finding) {
  if (finding.estimate.change != Change::kLevel || values.empty()) return;
  auto [low, high] = std::ranges::minmax(values);
  if (trending) {
    low = low >= 0 ? 0 : -HUGE_VAL;
    high = high <= 0 ? 0 : HUGE_VAL;
  }
  const double before = std::clamp(finding.before, low, high);
  const double after = std::clamp(finding.after, low, high);
  if (before == after) return;
  finding.before = before;
  finding.after = after;
}

}  // namespace breakwatch
