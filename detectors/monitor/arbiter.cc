#include "detectors/monitor/arbiter.h"

#include <algorithm>

#include "detectors/core/tuning.h"
#include "detectors/monitor/curvature.h"

namespace breakwatch {
namespace {

// A chart with a threshold or a level of its own is outside the budget, and is taken at its word.
bool SetByHand(const DetectorOptions& options, Detector detector) {
  return std::ranges::none_of(ParametersOf(detector), [&](const Parameter& parameter) {
    return parameter.name == "threshold" && !ValueOf(options, Name(detector), parameter);
  });
}

bool SetByHand(const DetectorOptions& options, const Alarm& alarm) {
  return std::ranges::any_of(alarm.readings, [&](const Reading& reading) {
    const std::optional<Detector> detector = FromName<Detector>(reading.detector);
    return detector && reading.Alarmed() && SetByHand(options, *detector);
  });
}

}  // namespace

Credit::Circumstances CircumstancesOf(const RegimeTracker& tracker, const LevelWatch& watch) {
  const Model& model = tracker.model();
  return {
      .false_alarm_every = tracker.false_alarm_every(),
      .observations = watch.steps().moves().observations(),
      .seconds_per_observation = tracker.timeline().spacing().SecondsPerObservation().value_or(0),
      .gaussian = model.scorer().tails().gaussian || model.scorer().exact(),
      .clustered = model.spec().clustered,
      .spread_range = watch.spread().range(),
      .follows_clock = watch.calendar().in_use() && watch.calendar().follows_hours(),
      .lacks_calendar = LacksCalendar(tracker, watch)};
}

void Arbiter::OnReady() {
  events_.emplace_back(ReadyEvent{
      .at = timeline().Newest(),
      .model = tracker_.Description(),
      .false_alarm_every = tracker_.false_alarm_every(),
      .duration_ignored = options_.false_alarm_seconds && timeline().unit() == TimeUnit::kCount});
}

void Arbiter::OnOutlier(const OutlierEvent& outlier) {
  watch_.CatchUp(tracker_, options_);
  const bool logged = options_.transform == Transform::kLog;
  const double distance =
      logged ? std::log(outlier.value / outlier.expected) : outlier.value - outlier.expected;
  if (!watch_.Foresaw(outlier.at.index, distance)) events_.emplace_back(outlier);
}

std::int64_t Arbiter::OnMisfit(bool afresh) {
  watch_.CatchUp(tracker_, options_);
  books_.credit.NoteMisfit(end(), Circumstances());
  if (!afresh) return Rest();
  books_.reporter.Close();
  books_.waiting.reset();
  return 0;
}

// Dating and refitting are most of a restless series' cost, and wasted while its model is unheard.
std::int64_t Arbiter::Rest() {
  const bool by_hand = std::ranges::any_of(options_.detectors.enabled, [&](Detector detector) {
    return SetByHand(options_.detectors, detector);
  });
  if (options_.regressors > 0 || options_.confirm > 0 || by_hand) return 0;
  return books_.credit.Rest(end(), Circumstances());
}

Credit::Ruling Arbiter::Weigh(const Lead& lead, std::int64_t date) {
  const Finding& finding = lead.finding;
  const Credit::Circumstances circumstances = Circumstances();
  // A step that takes the spread along is one break, and leaves the model badly fitted.
  constexpr std::int64_t kOneBreak = 10;
  const Timeline::Regime& last = timeline().believed_regime();
  const Change change = finding.estimate.change;
  if (!books_.reporter.open() &&
      (change == Change::kVariance || (change == Change::kSlope && lead.alarm.jump)) &&
      last.cause == Change::kLevel && books_.reporter.announcements() > 0 &&
      date - last.start.index < kOneBreak) {
    books_.credit.NoteMisfit(end(), circumstances);
    return {Credit::Outcome::kHabit};
  }
  if (lead.fresh) books_.credit.Open(end(), circumstances);
  // A series with regressors has no other path to an alarm.
  if (books_.reporter.open() || options_.regressors > 0 ||
      (lead.alarm.jump && options_.confirm > 0) || SetByHand(options_.detectors, lead.alarm)) {
    return {};
  }
  const bool level = finding.estimate.change == Change::kLevel;
  // A trend that keeps bending costs the model its credit, and blurs a step for the level watch.
  const bool smooth =
      circumstances.gaussian && lead.alarm.spec.form != Form::kLevel && lead.alarm.after_slope;
  if (level && lead.alarm.jump && lead.fresh && smooth)
    books_.credit.LimitDoubt(tuning::kJumpDoubt);
  // Bends that are too small to announce need no credit, and must count towards min_change.
  if (change == Change::kSlope && options_.min_change > std::abs(finding.distance)) {
    books_.credit.BearOut(1);
    return {};
  }
  const double excursion =
      level && options_.confirm == 0 ? watch_.steps().ExcursionWait(std::abs(finding.distance)) : 0;
  const double unusualness =
      watch_.calendar().ClockSuspect() ? 0 : watch_.steps().Unusualness(date);
  return books_.credit.Judge(finding, {static_cast<double>(end() - date), excursion, unusualness},
                             circumstances);
}

Sequel Arbiter::OnLead(Lead lead) {
  watch_.CatchUp(tracker_, options_);
  BreakReporter& reporter = books_.reporter;
  Finding& finding = lead.finding;
  const auto moment = [&](std::size_t row) {
    return timeline().MomentOf(lead.sample.indices[row]);
  };
  const BreakEstimate& estimate = finding.estimate;
  const Announcement found{timeline().Newest(), moment(estimate.position),
                           moment(estimate.earliest), moment(estimate.latest), estimate.change};
  if (lead.fresh) reporter.Close();
  books_.waiting.reset();
  const bool curve =
      !reporter.announced() &&
      ContinuesCurve(lead.sample, tracker_.model().spec().form, tracker_.false_alarm_every());
  // With a min_change, a curve is announced whenever its bends add up to that.
  finding.continues_curve = curve && options_.min_change == 0 && options_.min_change_percent == 0;

  Credit::Ruling ruling = Weigh(lead, found.date.index);
  if (curve) {
    books_.credit.BearOut(1);
    if (finding.continues_curve && !reporter.open())
      return {.closed = lead.ripe, .undecided = true};
    ruling = {};
  }
  if (ruling.outcome == Credit::Outcome::kHabit) return {.closed = true, .rest = Rest()};
  if (ruling.outcome == Credit::Outcome::kWait) {
    const std::int64_t until =
        std::max<std::int64_t>(found.date.index + std::llround(ruling.age), end() + 1);
    books_.waiting = {found.date.index, until - 1};
    // The evidence may come sooner than it seems to.
    return {.undecided = true,
            .review_at = std::min(until, end() + 2 + (end() - found.date.index) / 3)};
  }

  if (!reporter.open()) {
    if (!watch_.Accept(found.date.index, found.change) && options_.confirm == 0)
      return {.closed = true};
    reporter.Open(timeline().believed_regime().start, end(), finding);
  }
  tracker_.Believe();
  const bool borne_out =
      lead.ripe &&
      Evidence(estimate, static_cast<double>(end() - found.date.index)) >= tuning::kPlainEvidence;
  const bool announced = Report(std::move(finding), found, lead.alarm.readings, lead.ripe);
  if (borne_out) books_.credit.BearOut(tuning::kBorneOut);
  return {.closed = lead.ripe, .undecided = !announced};
}

// The level watch knows nothing of gaps, trends and tails. A model that has credit may answer for a
// step that is slight, gradual, or no more than one of a walk's own shocks.
bool Arbiter::ModelExplains(const Sighting& sighting, const Announcement& found) const {
  constexpr double kGapSlack = 1.5;
  constexpr double kWanderLength = 24;
  const Model& model = tracker_.model();
  const MoveFinder& moves = watch_.steps().moves();
  const double size = std::abs(sighting.after - sighting.before);
  const std::int64_t from = std::max(found.earliest.index - 2, timeline().history().first());
  const std::int64_t to = std::min(found.latest.index + 2, end() - 1);
  const double missed =
      timeline().CursorAt(to + 1, {from + 1}).time - static_cast<double>(to - from);
  const double drifted = std::max(0.0, missed) * std::abs(model.baseline().slope());
  if (size < kGapSlack * drifted) return true;
  // A series that is still moving as fast as it came has bent, and not stepped.
  const double carried = model.baseline().slope() * static_cast<double>(end() - found.date.index);
  const bool bend_waits = books_.waiting && timeline().regime().cause == Change::kSlope;
  if ((!sighting.abrupt || bend_waits) && carried / (sighting.after - sighting.before) > 1)
    return true;

  const Credit::Circumstances circumstances = Circumstances();
  if (circumstances.lacks_calendar || !books_.credit.Trusted(end(), circumstances) ||
      watch_.spread().persistence() > tuning::kSteadyPersistence)
    return false;
  const bool walks = model.spec().form == Form::kDifference &&
                     moves.Usual(kWanderLength) > tuning::kWanders * moves.noise();
  // A young series' tails are too little known to excuse much. Those of t(3) fall with the cube.
  const double largest_shock = tuning::kLargestShock * moves.noise() * (2 - circumstances.Youth()) *
                               std::cbrt(std::max(1.0, circumstances.false_alarm_every / 1e4));
  if (walks && !circumstances.gaussian &&
      size < std::min(model.scorer().tails().jump * model.scorer().scale(), largest_shock))
    return true;
  if (books_.waiting || circumstances.clustered) return false;
  return (!sighting.abrupt && model.spec().form != Form::kLevel) ||
         (circumstances.gaussian && size - drifted < tuning::kObviousStep * moves.noise() *
                                                         std::sqrt(1 + std::max(0.0, missed)));
}

// Whether any step that the level watch could announce would first disturb the model.
bool Arbiter::Calm() const {
  const Model& model = tracker_.model();
  return !tracker_.holding() && !tracker_.resting() && !tracker_.reviewing() &&
         !model.spec().clustered && model.scorer().tails().wild <= tuning::kLightTails &&
         books_.credit.Trusted(end(), Circumstances());
}

void Arbiter::Watch() {
  constexpr std::int64_t kObservationsPerLook = 32;
  if ((watch_.dozing() || end() % kObservationsPerLook == 0) && Calm() &&
      watch_.Doze(tracker_, options_))
    return;
  watch_.CatchUp(tracker_, options_);
  if (const Boxed<Sighting> sighting = watch_.TakeSighting()) OnSighting(*sighting);
}

void Arbiter::OnSighting(const Sighting& sighting) {
  constexpr std::int64_t kNear = 5;
  const Timeline::Regime& known = timeline().believed_regime();
  const bool variance = sighting.change == Change::kVariance;
  if (known.start.index >= sighting.date.earliest - kNear &&
      (variance || known.cause != Change::kVariance))
    return;
  const std::vector<Announcement>& standing = books_.reporter.standing();
  if (!standing.empty() && standing.back().date.index > sighting.date.date + kNear) return;

  const History& history = timeline().history();
  const auto moment = [&](std::int64_t index) {
    return timeline().MomentOf(std::clamp(index, history.first() + 1, history.end() - 1));
  };
  const Announcement found{timeline().Newest(), moment(sighting.date.date),
                           moment(sighting.date.earliest), moment(sighting.date.latest),
                           sighting.change};
  if (!variance && ModelExplains(sighting, found)) return;
  const Moment old_start = known.start;
  // The distance between neighbours is 0.8 of the shocks' size in a walk, and 1.13 around a level.
  const double unit = !variance                                           ? 1
                      : tracker_.model().spec().form == Form::kDifference ? 1.25
                                                                          : 0.886;
  const double scale = tracker_.model().scorer().scale();
  const BreakEstimate estimate{.change = sighting.change,
                               .size = unit * (sighting.after - sighting.before),
                               .standard_error = variance ? 0 : sighting.reading.threshold / 4,
                               .scale_before = variance ? unit * sighting.before : scale,
                               .scale_after = variance ? unit * sighting.after : scale};
  tracker_.Impose(found.date, sighting.change);
  const Sample sample = AdjustedSample(tracker_, watch_, options_);
  if (sample.size() < kFewestRows) return;
  const Finding finding = FindingOf(sample, estimate, unit * sighting.before);

  books_.waiting.reset();
  books_.reporter.Open(old_start, end(), finding);
  const bool ripe = end() - found.date.index >= options_.warmup;
  Finding settled = finding;
  settled.estimate.standard_error = Matters(finding, options_, false) ? estimate.standard_error : 0;
  Report(std::move(settled), found, {sighting.reading}, ripe);
  books_.credit.BearOut(tuning::kBorneOut);
  books_.reporter.Close();
}

// Returns whether the open break has been announced, now or before.
bool Arbiter::Report(Finding finding, const Announcement& found, std::vector<Reading> readings,
                     bool final) {
  BreakReporter& reporter = books_.reporter;
  if (found.change == Change::kLevel) {
    const bool trending = finding.old_baseline.form() != Form::kLevel;
    KeepPossible(timeline().Extract(tracker_.cursor()).values, trending, finding);
  }
  reporter.ForgetBefore(timeline().history().first());
  // Regimes that were shorter than the series' cycle were parts of it, and none to come back to.
  if (const auto seconds = timeline().spacing().SecondsPerObservation();
      seconds && watch_.calendar().in_use())
    reporter.ForgetRegimesShorterThan(watch_.calendar().period() / (1e6 * *seconds));
  std::optional<BreakEvent> event = reporter.Report(std::move(finding), found, options_, final);
  const bool announced = reporter.announced();
  const bool news = event.has_value();
  if (news) {
    // Until a series has shown its cycles, a bend may be one of theirs.
    const bool bend = found.change == Change::kSlope && Circumstances().WeekUnseen() > 0;
    if (event->returned_to || bend) books_.credit.KeepStrike();
    event->detectors = std::move(readings);
    events_.emplace_back(*std::move(event));
  }
  if (news || (announced && final)) Classify(final);
  if (final) reporter.Close();
  return announced;
}

void Arbiter::PayWhatIsOwed() {
  const auto& owed = books_.reporter.owed();
  if (owed && !books_.reporter.announced() && end() - owed->date.index >= options_.warmup)
    Classify(true);
}

void Arbiter::Classify(bool final) {
  const std::optional<OwedBreak> owed = books_.reporter.owed();
  if (final) books_.reporter.Settle();
  if (!owed) return;
  ClassificationRequest request = Snapshot(tracker_, watch_, options_);
  if (request.sample.size() == 0) return;
  request.announced = owed->announced;
  request.date = owed->date;
  request.change = owed->change;
  request.provisional = !final;
  request.change_percent = owed->percent;
  events_.emplace_back(std::move(request));
}

}  // namespace breakwatch
