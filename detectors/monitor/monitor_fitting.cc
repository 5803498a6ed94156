// The parts of Monitor that read the kept history: the first fit, refits and alarms.

#include <algorithm>

#include "detectors/monitor/monitor.h"
#include "detectors/monitor/screening.h"
#include "detectors/sequential/calibration.h"

namespace breakwatch {
namespace {

// Fewer usable rows than this cannot carry a model.
constexpr std::size_t kFewestRows = 10;

// The share of the false-alarm budget that ordinary shocks may spend by passing for jumps.
constexpr double kJumpShare = 0.2;

// The budget that the penalty for a break in ChooseModel suits.
constexpr double kPenaltyBudget = 1000;

constexpr int kLongestFreeSeason = 1000;

}  // namespace

void Monitor::TryToStart(Events& events) {
  cursor_.index = history().end();
  const Sample sample = FreshSample();
  if (sample.size() < kFewestRows) return;

  const Screening found = Screen(sample.values, sample.noise);
  const int season = options_->season.value_or(0);
  for (const std::size_t row : found.spikes) timeline_.MarkOutlier(sample.indices[row]);
  timeline_.AcceptRecurringOutliers(season, false);
  for (const std::size_t row : found.jumps) {
    if (season == 0) timeline_.BeginRegime({.start = timeline_.MomentOf(sample.indices[row])});
  }

  const std::optional<double> spacing = timeline_.spacing().SecondsPerObservation();
  const std::optional<double> duration = options_->false_alarm_seconds;
  false_alarm_every_ =
      duration && spacing
          ? std::round(std::clamp(*duration / *spacing, kShortestRunLength, kLongestRunLength))
          : options_->false_alarm_every;
  charts_ = DetectorBank(options_->detectors,
                         CalibrateThresholds(options_->detectors, false_alarm_every_));
  Refit();
  monitoring_ = true;
  events.emplace_back(ReadyEvent{.at = timeline_.Newest(),
                                 .model = model_.spec(),
                                 .false_alarm_every = false_alarm_every_,
                                 .duration_ignored = duration && !spacing});
}

Sample Monitor::FreshSample() {
  timeline_.Relearn(cursor_);
  return timeline_.Extract(cursor_);
}

Choice Monitor::Choose(const Sample& sample, bool reconsider) const {
  return ChooseModel(sample,
                     {.form = options_->model,
                      .lags = options_->lags,
                      .season = options_->season,
                      .hints = {.calendar = timeline_.spacing().CalendarPeriod(),
                                .longest_any = std::min(options_->history / 2, kLongestFreeSeason)},
                      .incumbent = monitoring_ ? std::optional(model_.spec()) : std::nullopt,
                      .reconsider = reconsider});
}

Model Monitor::Build(const Sample& sample, const Choice& choice, bool was_clustered) const {
  const DetectorOptions& detectors = options_->detectors;
  const bool trained =
      !monitoring_ || choice.drops_breaks ||
      cursor_.index - sample.indices[sample.segments.back().start] >= options_->warmup;
  const bool classical = detectors.Has(Detector::kOlsCusum) || detectors.Has(Detector::kOlsMosum);
  return {choice.drops_breaks ? sample.From(0) : sample,
          choice,
          {.was_clustered = was_clustered,
           .jump_probability = kJumpShare / false_alarm_every_,
           .classical = classical && trained ? &detectors : nullptr}};
}

void Monitor::Adopt(const Sample& sample, const Choice& choice, Model model) {
  if (choice.drops_breaks) timeline_.MergeRegimes();
  model_ = std::move(model);
  schedule_.Plan(*options_, timeline_, sample, model_, cursor_.index);
  timeline_.SetCapacity(schedule_.capacity());
}

void Monitor::Refit() {
  const Sample sample = FreshSample();
  // A counter that does nothing but reset leaves no rows; the old model must serve.
  if (monitoring_ && sample.size() < kFewestRows) return;
  const Choice choice = Choose(sample, schedule_.TakeTurnToReconsider(*options_, cursor_.index));
  Adopt(sample, choice, Build(sample, choice, model_.spec().clustered));
}

void Monitor::RaiseAlarm(std::int64_t latest, std::optional<Reading> jump, Events& events) {
  const Values autoregression = model_.autoregression();
  Alarm alarm{.regime_start = timeline_.regime().start.index,
              .latest = latest,
              .fitted_end = schedule_.fitted_end(),
              .jump = jump.has_value(),
              .spec = model_.spec(),
              .autoregression = {autoregression.begin(), autoregression.end()},
              .scale = model_.scorer().scale(),
              .readings = Readings()};
  if (jump) alarm.readings.push_back(*jump);
  charts_.Reset();

  const Sample sample = timeline_.Extract(cursor_);
  if (sample.size() < kFewestRows) return;
  Sample adjusted = WithoutSeason(sample, model_.profile());
  const Finding finding = Investigate(adjusted, alarm, options_->detectors);
  const std::size_t row = finding.estimate.position;
  if (row <= sample.segments.back().start) return;
  const Segment segment{row, jump ? row : sample.size(), finding.estimate.change};
  Sample broken = sample;
  broken.segments.push_back(segment);
  if (ExplainedByNewSeason(broken)) return;
  const Choice choice = Choose(broken, false);
  Model model = Build(broken, choice, model_.spec().clustered);
  if (ExplainedWithoutBreak(sample, choice, model, segment, jump.has_value())) return;

  const Moment date = timeline_.MomentOf(sample.indices[row]);
  reporter_.Open(std::move(alarm), timeline_.regime().start, finding);
  timeline_.BeginRegime({date, jump ? date.index : cursor_.index, segment.cause});
  adjusted.segments.push_back(segment);
  const bool final = cursor_.index - date.index >= options_->warmup;
  reporter_.Report(finding, adjusted, timeline_, *options_, final, events);
  Adopt(broken, choice, std::move(model));
}

// An alarm may mean that the model was wrong all along: a faint trend, a season or clustered
// volatility that a shorter sample did not show, or the date or kind of a break that has only just
// been found. If another model without a new break beats the best one with it, this switches to
// that model.
bool Monitor::ExplainedWithoutBreak(Sample sample, const Choice& broken_choice,
                                    const Model& broken_model, const Segment& broken, bool jump) {
  const Change change = broken.cause;
  const ModelSpec& running = model_.spec();
  const bool recent =
      reporter_.alarm() != nullptr && change != Change::kVariance && sample.segments.size() > 1;
  if (recent) {
    const BreakEstimate revised = Investigate(WithoutSeason(sample, model_.profile()),
                                              *reporter_.alarm(), options_->detectors)
                                      .estimate;
    if (revised.position > sample.segments[sample.segments.size() - 2].start) {
      sample.segments.back().start = revised.position;
      sample.segments.back().cause = revised.change;
    }
  }
  const Choice choice = Choose(sample);
  // Extra lags can fit any few wild values, so they are no explanation of a jump.
  const bool differs = recent || choice.spec.form != running.form ||
                       choice.spec.season != running.season ||
                       (!jump && choice.spec.lags > running.lags);
  // A new variance looks like a cluster too, so the past must have hinted at clustering.
  const auto clustered_before = [&] {
    const Sample past = sample.Before(broken.start);
    return past.size() >= kFewestRows && Build(past, Choose(past, false), true).spec().clustered;
  };
  const bool newly_clustered = !jump && change == Change::kVariance && !running.clustered &&
                               broken_model.scorer().explains_breaks() && clustered_before();
  // Mistaking a random walk, or missing a season, brings false alarms whatever the thresholds are.
  // Against those two explanations a break needs as much evidence as the budget asks of the charts.
  const bool grave = (choice.spec.form == Form::kDifference && running.form != Form::kDifference) ||
                     choice.spec.season > running.season;
  const double margin =
      grave ? 2 * std::log(std::max(1.0, false_alarm_every_ / kPenaltyBudget)) : 0;
  if (!(differs && choice.score <= broken_choice.score + margin) && !newly_clustered) return false;

  const Segment& last = sample.segments.back();
  if (recent) timeline_.ReviseRegime(timeline_.MomentOf(sample.indices[last.start]), last.cause);
  Adopt(sample, choice, Build(sample, choice, running.clustered || newly_clustered));
  return true;
}

// A season that appears or changes its shape brings a break every half cycle, and the older history
// outvotes it in every fit. If one season explains a run of breaks, that history is dropped.
bool Monitor::ExplainedByNewSeason(const Sample& broken) {
  constexpr std::size_t kShortestRun = 3;
  constexpr int kApart = 30;
  const std::size_t first = broken.FirstOfRun(std::max(kApart, 2 * model_.spec().season));
  if (options_->season == 0 || first + kShortestRun > broken.segments.size()) return false;
  const Sample run = broken.FromSegment(first);
  const Sample unbroken = run.From(0);
  const int given = options_->season.value_or(0);
  if (std::ssize(run) < std::max<std::int64_t>(kFewestRows, 2 * given + 2)) return false;
  const Choice choice = Choose(unbroken);
  if (choice.spec.season == 0 || choice.score > Choose(run, false).score) return false;
  reporter_.Close();
  timeline_.StartAfresh(timeline_.MomentOf(run.indices.front()));
  Adopt(unbroken, choice, Build(unbroken, choice, false));
  return true;
}

// Dates the open break again with all that has come since, and refits.
void Monitor::Review(bool final, Events& events) {
  Sample adjusted = WithoutSeason(timeline_.Extract(cursor_), model_.profile());
  if (adjusted.size() < kFewestRows) return;
  const Finding finding = Investigate(adjusted, *reporter_.alarm(), options_->detectors);
  const std::size_t row = finding.estimate.position;
  timeline_.ReviseRegime(timeline_.MomentOf(adjusted.indices[row]), finding.estimate.change);
  adjusted.segments = timeline_.Extract(cursor_).segments;
  reporter_.Report(finding, adjusted, timeline_, *options_, final, events);
  Refit();
}

}  // namespace breakwatch
