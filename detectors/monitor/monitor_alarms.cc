// The parts of Monitor that follow an alarm: dating it, looking for another explanation, and
// reviewing it later.

#include <algorithm>
#include <utility>

#include "detectors/monitor/curvature.h"
#include "detectors/monitor/monitor.h"

namespace breakwatch {

void Monitor::RaiseAlarm(std::int64_t latest, std::optional<Reading> jump, Events& events) {
  const Values autoregression = model_.autoregression();
  Alarm alarm{.regime_start = timeline_.regime().start.index,
              .latest = latest,
              .fitted_end = schedule_.fitted_end(),
              .jump = jump.has_value(),
              .after_slope = timeline_.regime().cause == Change::kSlope,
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
  if (ExplainedWithoutBreak(sample, choice, model, finding.estimate, jump.has_value())) return;

  const Moment date = timeline_.MomentOf(sample.indices[row]);
  reporter_->Open(std::move(alarm), timeline_.regime().start, finding);
  timeline_.BeginRegime({date, jump ? date.index : cursor_.index, segment.cause});
  adjusted.segments.push_back(segment);
  const bool final = cursor_.index - date.index >= options_->warmup;
  Report(finding, adjusted, final, events);
  Adopt(broken, choice, std::move(model));
}

// With a min_change, a curve is announced whenever its bends add up to that.
void Monitor::Report(Finding finding, const Sample& adjusted, bool final, Events& events) {
  finding.continues_curve = reporter_->awaits_announcement() && options_->min_change == 0 &&
                            ContinuesCurve(adjusted, model_.spec().form, false_alarm_every_);
  reporter_->Report(std::move(finding), adjusted, timeline_, *options_, final, events);
}

// Dates the open break again on `sample`, which it changes to match, and returns the best model.
// `direction` is that of the new alarm.
Choice Monitor::ReviseOpenBreak(Sample& sample, double direction) const {
  const BreakEstimate revised =
      Investigate(WithoutSeason(sample, model_.profile()), *reporter_->alarm(), options_->detectors)
          .estimate;
  Segment& last = sample.segments.back();
  if (revised.position > sample.segments[sample.segments.size() - 2].start) {
    last.start = revised.position;
    last.cause = revised.change;
  }
  Choice choice = Choose(sample);
  if (last.cause == Change::kVariance || last.cause == Change::kRelation ||
      revised.size * direction <= 0)
    return choice;

  // Two steps the same way in quick succession are far rarer than one ramp.
  constexpr double kRampBonus = 12;
  const Change cause = std::exchange(last.cause, Change::kSlope);
  Choice sloped = Choose(sample, false);
  sloped.score -= kRampBonus;
  if (sloped.score < choice.score) return sloped;
  last.cause = cause;
  return choice;
}

// An alarm may mean that the model was wrong all along: a faint trend, a season or clustered
// volatility that a shorter sample did not show, or the date or kind of a break that has only just
// been found. If another model without a new break beats the best one with it, this switches to
// that model.
bool Monitor::ExplainedWithoutBreak(Sample sample, const Choice& broken_choice,
                                    const Model& broken_model, const BreakEstimate& broken,
                                    bool jump) {
  const Change change = broken.change;
  const ModelSpec& running = model_.spec();
  const bool recent =
      reporter_->alarm() != nullptr && change != Change::kVariance && sample.segments.size() > 1;
  const Choice choice = recent ? ReviseOpenBreak(sample, jump ? 0 : broken.size) : Choose(sample);
  // Extra lags can fit any few wild values, so they are no explanation of a jump.
  const bool differs = recent || choice.spec.form != running.form ||
                       choice.spec.season != running.season ||
                       (!jump && choice.spec.lags > running.lags);
  // A new variance looks like a cluster too, so the past must have hinted at clustering.
  const auto clustered_before = [&] {
    const Sample past = sample.Before(broken.position);
    return past.size() >= kFewestRows && Build(past, Choose(past, false), true).spec().clustered;
  };
  const bool newly_clustered = !jump && change == Change::kVariance && !running.clustered &&
                               broken_model.scorer().explains_breaks() && clustered_before();
  // Being wrong about a trend, or missing a unit root, a season or a lag, brings false alarms
  // whatever the thresholds are. Against those explanations a break needs as much evidence as the
  // budget asks of the charts.
  const bool grave = (choice.spec.form != running.form && running.form != Form::kDifference) ||
                     choice.spec.season > running.season || broken_choice.spec.lags > running.lags;
  // A lag that only the unbroken model wants may be the break itself, so it gets half the benefit.
  const double margin = Caution() * (grave ? 1 : choice.spec.lags > running.lags ? 0.5 : 0);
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
  reporter_->Close();
  timeline_.StartAfresh(timeline_.MomentOf(run.indices.front()));
  Adopt(unbroken, choice, Build(unbroken, choice, false));
  return true;
}

// Dates the open break again with all that has come since, and refits.
void Monitor::Review(bool final, Events& events) {
  Sample adjusted = WithoutSeason(timeline_.Extract(cursor_), model_.profile());
  if (adjusted.size() < kFewestRows) return;
  const Finding finding = Investigate(adjusted, *reporter_->alarm(), options_->detectors);
  const std::size_t row = finding.estimate.position;
  timeline_.ReviseRegime(timeline_.MomentOf(adjusted.indices[row]), finding.estimate.change);
  adjusted.segments = timeline_.Extract(cursor_).segments;
  Report(finding, adjusted, final, events);
  Refit();
}

}  // namespace breakwatch
