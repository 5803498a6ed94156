// The part of RegimeTracker that turns an alarm into a dated change, or explains it otherwise.

#include <algorithm>
#include <utility>

#include "detectors/monitor/curvature.h"
#include "detectors/monitor/regime_tracker.h"

namespace breakwatch {
namespace {

// A chart with a threshold or a level of its own is outside the budget.
bool SetByHand(const DetectorOptions& options, Detector detector) {
  return std::ranges::none_of(ParametersOf(detector), [&](const Parameter& parameter) {
    return parameter.name == "threshold" && !ValueOf(options, Name(detector), parameter);
  });
}

bool AlarmedByHand(const MonitorOptions& options, const std::vector<Reading>& readings) {
  return std::ranges::any_of(readings, [&](const Reading& reading) {
    const std::optional<Detector> detector = FromName<Detector>(reading.detector);
    return reading.Alarmed() && (detector ? SetByHand(options.detectors, *detector)
                                          : reading.detector == kJumpRule && options.confirm > 0 &&
                                                options.confirm <= kLongestConfirm);
  });
}

}  // namespace

bool RegimeTracker::ChartByHandAlarms() const {
  const auto by_hand = [&](Detector detector) { return SetByHand(options_->detectors, detector); };
  return std::ranges::any_of(options_->detectors.enabled, by_hand) &&
         AlarmedByHand(*options_, Readings());
}

// A change of years ago is no news, so it is adopted without a word. Returns whether the alarm
// still has a change of late to show.
bool RegimeTracker::AdoptOldChanges(Alarm& alarm) {
  const std::int64_t horizon = alarm.latest - tuning::kOldestNews;
  for (bool adopted = false;; adopted = true) {
    const Sample adjusted = WithoutSeason(timeline_.Extract(cursor_), model_.profile());
    if (adjusted.size() < kFewestRows) return false;
    const BreakEstimate found = Investigate(adjusted, alarm, options_->detectors).estimate;
    const std::int64_t date = adjusted.indices[found.position];
    // The best of many dates must show as much as the budget asks of a chart.
    const double evidence = found.change == Change::kVariance
                                ? Square(std::log(found.scale_after / found.scale_before)) *
                                      static_cast<double>(alarm.latest - date)
                                : Square(found.size / found.standard_error) / 2;
    const bool clear = evidence > std::log(false_alarm_every_);
    if (date >= horizon || found.position <= adjusted.segments.back().start) {
      alarm.earliest = horizon;
      return !adopted || clear;
    }
    if (adopted && !clear) return false;
    timeline_.BeginRegime({timeline_.MomentOf(date), date, found.change});
    open_ = {};
    alarm.regime_start = date;
    if (found.change == Change::kVariance)
      alarm.scale = std::max(found.scale_after, adjusted.noise);
  }
}

void RegimeTracker::RaiseAlarm(std::int64_t latest, std::optional<Reading> jump, Tracking& out) {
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
  // A run length grows exponentially with its threshold. Few observations make a jump, so it counts
  // for only so much, and for nothing where the tails are heavy.
  // A series with regressors has no other way to a break.
  const bool related = options_->regressors > 0;
  const double excess =
      !jump            ? std::max(charts_.Excess(),
                       scores_ ? scores_->statistic() / ScoreReading().threshold : 0)
      : related        ? HUGE_VAL
      : light_tailed() ? tuning::kJumpEvidence
                       : 0;
  alarm.rarity = std::pow(false_alarm_every_, std::min(excess / Bar(), jump ? 1.0 : 10.0));
  // A little doubt does not reach a jump that is far beyond the wild limit.
  const bool plain =
      jump && jump->statistic > tuning::kOrdinary * jump->threshold && Bar() < tuning::kHeavyBar;
  alarm.vouched = related || (light_tailed() && (plain || !restless()));
  if (AlarmedByHand(*options_, alarm.readings))
    alarm.rarity = std::max(alarm.rarity, false_alarm_every_);
  ResetCharts();
  if (!jump && model_.profile().empty()) timeline_.TakeBackForerunners(latest, model_.Level());

  if (!jump && timeline_.spacing().slow() && !AdoptOldChanges(alarm)) return Refit();

  const Sample sample = timeline_.Extract(cursor_);
  if (sample.size() < kFewestRows) return;
  Sample adjusted = WithoutSeason(sample, model_.profile());
  const Finding finding = Investigate(adjusted, alarm, options_->detectors);
  const std::size_t row = finding.estimate.position;
  if (row <= sample.segments.back().start) return;
  const Segment segment{row, jump ? row : sample.size(), finding.estimate.change};
  Fit broken{sample};
  broken.sample.segments.push_back(segment);
  const Modeller maker = modeller();
  if (std::optional<Fit> fit = ExplainByNewSeason(maker, broken.sample)) {
    open_ = {};
    timeline_.StartAfresh(timeline_.MomentOf(fit->sample.indices.front()));
    Adopt(*std::move(fit));
    return;
  }
  broken.choice = maker.Choose(broken.sample, false);
  broken.model = maker.Build(broken.sample, broken.choice, model_.spec().clustered);
  if (auto fit = ExplainWithoutBreak(maker, model_, sample, open_ ? &*open_ : nullptr, broken,
                                     finding.estimate, alarm.jump)) {
    const Segment& last = fit->sample.segments.back();
    if (open_ && sample.segments.size() > 1) {
      timeline_.ReviseRegime(timeline_.MomentOf(sample.indices[last.start]), last.cause);
    }
    Adopt(*std::move(fit));
    return;
  }

  if (auto fit =
          open_ || jump ? std::nullopt : ExplainByRamp(maker, sample, broken, finding.estimate)) {
    timeline_.ReviseRegime(timeline_.MomentOf(sample.indices[fit->sample.segments.back().start]),
                           Change::kSlope);
    Adopt(*std::move(fit));
    return;
  }

  const Moment date = timeline_.MomentOf(sample.indices[row]);
  // A step may take the spread along, and that is one break.
  const Timeline::Regime& last = timeline_.believed_regime();
  if (segment.cause == Change::kVariance && last.cause == Change::kLevel &&
      last.start.index > history().first() &&
      static_cast<double>(sample.indices[finding.estimate.earliest] - last.start.index) <
          tuning::kLasting) {
    alarm.rarity = 0;
    alarm.vouched = false;
  }
  timeline_.BeginRegime({date, jump ? date.index : cursor_.index, segment.cause, false});
  adjusted.segments.push_back(segment);
  open_ = Boxed(std::move(alarm));
  out.lead = Boxed(LeadOf(finding, adjusted));
  Adopt(std::move(broken));
}

std::optional<Lead> RegimeTracker::Examine() {
  Sample adjusted = WithoutSeason(timeline_.Extract(cursor_), model_.profile());
  if (!open_ || adjusted.size() < kFewestRows) return std::nullopt;
  Finding finding = Investigate(adjusted, *open_, options_->detectors);
  const std::size_t row = finding.estimate.position;
  timeline_.ReviseRegime(timeline_.MomentOf(adjusted.indices[row]), finding.estimate.change);
  adjusted.segments = timeline_.Extract(cursor_).segments;
  return LeadOf(std::move(finding), adjusted);
}

void RegimeTracker::Review(Tracking& out) {
  const bool ripe = cursor_.index >= ReviewDue();
  if (std::optional<Lead> lead = Examine()) out.lead = Boxed(*std::move(lead));
  if (ripe) open_ = {};
  Refit();
}

// `adjusted` has the break as its last segment.
Lead RegimeTracker::LeadOf(Finding finding, const Sample& adjusted) {
  const auto moment = [&](std::size_t row) { return timeline_.MomentOf(adjusted.indices[row]); };
  const BreakEstimate estimate = finding.estimate;
  curving_ = !timeline_.regime().believed &&
             ContinuesCurve(adjusted, model_.spec().form, false_alarm_every_);
  return {std::move(finding),
          {timeline_.Newest(), moment(estimate.position), moment(estimate.earliest),
           moment(estimate.latest), estimate.change},
          open_->readings,
          curving_ ? 0 : std::exchange(open_->rarity, 0),
          open_->vouched,
          AlarmedByHand(*options_, open_->readings)};
}

}  // namespace breakwatch
