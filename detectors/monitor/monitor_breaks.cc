// The part of Monitor that follows a departure until it is back, or has lasted and is a break.

#include <algorithm>

#include "detectors/monitor/monitor.h"
#include "detectors/monitor/snapshot.h"

namespace breakwatch {

// For how long a departure must stay away. Only a model that is borne out can vouch for it sooner.
std::int64_t Monitor::Wait() const {
  if (options_->confirm > 0) return options_->confirm;
  const Departure& passing = *incidents_.passing();
  if (passing.vouched) return tuning::kShortestWait;
  const bool spread = passing.incident.what == Change::kVariance;
  const bool burst =
      !passing.recovery && !expectation_.calendar().in_use() && channels_->Habitual(passing.size);
  return (spread ? tuning::kLongestTrial / (spacing().slow() ? 2 : 1)
                 : tuning::kLasting * (burst ? 2 : 1)) +
         tracker_.timeline().smoothing() - 1;
}

void Monitor::Follow(Tracking& tracking, News& news) {
  const Scene now = Now();
  const Timeline& timeline = tracker_.timeline();
  const Departure& passing = *incidents_.passing();
  const Boxed<Lead>& lead = tracking.lead;
  for (OutlierEvent& outlier : tracking.outliers) {
    const double size = options_->transform == Transform::kLog
                            ? std::log(outlier.value / outlier.expected)
                            : outlier.value - outlier.expected;
    if (!passing.told || passing.recovery || !Matters(size, outlier.expected, *options_)) continue;
    outlier.incident = passing.incident.opened;
    news.emplace_back(outlier);
  }

  const bool by_hand = lead && lead->by_hand && passing.dated;
  const bool by_model = passing.dated && !timeline.regime().believed &&
                        (passing.vouched || by_hand || passing.incident.what == Change::kSlope);
  if (!(lead && by_model && Wait() == tuning::kShortestWait) && passing.IsBack(now)) {
    if (passing.incident.what == Change::kLevel)
      tracker_.SetAside(passing.since(), now.index() + 1 - passing.Look(now) / 2);
    return LetPass(0, news);
  }
  if (passing.charted && !by_hand && options_->confirm == 0 && OnTrial(by_model && !lead, news))
    return;
  if (by_model && (by_hand || passing.Age(now) >= static_cast<double>(Wait()))) {
    const Moment old_start = timeline.believed_regime().start;
    if (const std::optional<Lead> found = lead ? *lead : tracker_.Examine()) {
      // A second look may leave nothing of a new spread.
      if (!by_hand && found->dates.change == Change::kVariance &&
          !Differ(found->finding.before, found->finding.after))
        return incidents_.Pass(now, news);
      tracker_.Believe();
      return MakeBreak(*found, old_start, news);
    }
  }
  // Whoever has chosen the classical monitors alone wants the breaks that they find.
  const auto classical = [](Detector detector) {
    return detector == Detector::kOlsCusum || detector == Detector::kOlsMosum;
  };
  if (options_->regressors > 0 || std::ranges::all_of(options_->detectors.enabled, classical) ||
      expectation_.calendar().ClockInDoubt() ||
      (options_->confirm == 0 &&
       expectation_.LikeSunday(Series(), passing.since(), passing.reference)))
    return;
  if (!BreakByCycle(news)) BreakByValues(news);
}

// The values that raised a chart's alarm are extreme by selection, so fresh ones must bear it out:
// the more, the rarer false alarms are to be. Returns whether they have yet to.
bool Monitor::OnTrial(bool examine, News& news) {
  constexpr double kTrustedBudget = 1000;
  const Scene now = Now();
  const Departure& passing = *incidents_.passing();
  // A step looks like a new spread or a slope at first, and larger than it is.
  const std::int64_t fresh = now.index() - passing.noticed;
  if (examine && (passing.incident.what != Change::kLevel || fresh % tuning::kLasting == 0)) {
    if (const std::optional<Lead> second = tracker_.Examine())
      incidents_.Notice(*second, now, news);
  }
  const double evidence = std::log(now.false_alarm_every / kTrustedBudget) +
                          (expectation_.cyclic() ? tuning::kInSample : 0);
  const int fewest =
      passing.vouched ? 0 : tuning::kLasting * (passing.incident.what == Change::kVariance ? 2 : 1);
  // At the end of the trial it is enough that they lean its way.
  const double needed = fresh < tuning::kLongestTrial ? evidence : std::min(evidence, 1.0);
  if (fresh >= fewest && passing.BorneOut(needed, now)) return false;
  if (fresh > tuning::kLongestTrial) incidents_.Pass(now, news);
  return true;
}

// Ends the passing departure with no break. The series counts as having stayed on its line, though
// so much `higher`.
void Monitor::LetPass(double higher, News& news) {
  const Scene now = Now();
  const Departure gone = *incidents_.passing();
  incidents_.Pass(now, news);
  channels_->Bridge(gone.since(), gone.Expected(now) + higher, gone.drift);
}

void Monitor::BreakByValues(News& news) {
  const Scene now = Now();
  const Departure& passing = *incidents_.passing();
  std::optional<PlainChange> step = passing.Lasted(Wait(), now);
  if (!step) return;
  Reading& reading = step->reading;
  const bool over = passing.Age(now) >= tuning::kLongestTrial;
  // A cycle is not known so well that a step far smaller than it, within the usual misses, is one.
  if (expectation_.calendar().in_use() && step->change == Change::kLevel && !passing.recovery) {
    const double swing =
        expectation_.size() * expectation_.ProfileSince(Series(), history().first()).second;
    reading.threshold =
        std::max(reading.threshold, std::min(tuning::kOrdinary * channels_->wander(), swing / 4));
    // But what users were told of, and is still away at the end of its trial, has not recovered.
    if (over && passing.told && !passing.recurs) reading.threshold /= 2;
  }
  if (reading.Alarmed()) return MakeBreak(*step, news);
  if (passing.recurs) return incidents_.TakeForSpread(now);
  if (2 * reading.statistic <= reading.threshold || over)
    LetPass(passing.Distance(Window::kOld, now), news);
}

// A departure that has lasted is a break if the cycle is no longer what it was, whatever the level.
bool Monitor::BreakByCycle(News& news) {
  const Departure& passing = *incidents_.passing();
  const std::int64_t end = history().end();
  if (end - passing.since() < Wait()) return false;
  if (const auto reshaped =
          expectation_.Reshape(Series(), passing.since(), passing.reference, false)) {
    incidents_.Redate(tracker_.timeline().MomentOf(reshaped->since));
    Reread(end, false, false);
  }
  if (!Differ(passing.cycle, expectation_.size()) || passing.recovery) return false;
  const double swing =
      expectation_.ProfileSince(Series(), passing.since() - options_->warmup).second;
  MakeBreak(passing.Reshaped(swing, Now()), news);
  return true;
}

void Monitor::MakeBreak(const PlainChange& step, News& news) {
  const Timeline& timeline = tracker_.timeline();
  const auto moment = [&](std::int64_t index) {
    return timeline.MomentOf(std::clamp(
        index,
        std::min(
            std::max(history().first(),
                     step.change == Change::kSlope ? timeline.believed_regime().start.index : 0) +
                1,
            history().end() - 1),
        history().end() - 1));
  };
  const Announcement dates{timeline.Newest(), moment(step.dates.date), moment(step.dates.earliest),
                           moment(step.dates.latest), step.change};
  const bool spread = step.change == Change::kVariance;
  const double size = step.after - step.before;
  const double scale = tracker_.model().scorer().scale();
  const double usual = channels_->Usual(history().end() - dates.date.index);
  const Moment old_start = timeline.believed_regime().start;
  tracker_.Impose(dates.date, step.change);
  const Sample sample = AdjustedSample(tracker_);
  if (sample.size() < kFewestRows) return incidents_.Pass(Now(), news);
  const BreakEstimate estimate{.change = step.change,
                               .size = size,
                               .standard_error = step.change == Change::kLevel ? usual : 0,
                               .scale_before = spread ? step.before : scale,
                               .scale_after = spread ? step.after : scale};
  MakeBreak({FindingOf(sample, estimate,
                       step.before + (step.change == Change::kLevel ? expectation_.offset() : 0)),
             dates,
             {step.reading}},
            old_start, news);
}

void Monitor::MakeBreak(const Lead& lead, const Moment& old_start, News& news) {
  Lead bounded = lead;
  Finding& finding = bounded.finding;
  const Departure& passing = *incidents_.passing();
  const std::int64_t date = bounded.dates.date.index;
  const double cycle = passing.cycle;
  const double size = expectation_.size();
  const bool calendar = expectation_.calendar().in_use();
  if (bounded.dates.change == Change::kLevel) {
    // Only the hours since the break are known to have changed, so the levels are theirs.
    const double profile = calendar ? expectation_.ProfileSince(Series(), date).first : 0;
    finding.before += cycle * profile;
    finding.after += size * profile;
    Sample kept = tracker_.timeline().Extract(tracker_.cursor());
    for (std::size_t row = 0; row < kept.size(); ++row)
      kept.values[row] += tracker_.timeline().EffectAt(kept.indices[row]);
    KeepPossible(kept.values, finding.old_baseline.form() != Form::kLevel, finding);
    const Values latest = Values(kept.values).subspan(kept.RowOf(date));
    if (latest.size() > 1 && std::ranges::count(latest, latest.back()) == std::ssize(latest) &&
        calendar)
      finding.after = latest.back();
  }
  const double reference = passing.reference;
  // A step may undo the last one, or the climb since then, as in a saw-tooth.
  const std::int64_t length = bounded.dates.date.index - old_start.index;
  const double climb = passing.drift * static_cast<double>(length);
  const bool undone =
      bounded.dates.change == Change::kLevel && (passing.recovery || -climb / passing.size > 0.5);
  Break found = breaks_.EndRegime(old_start, bounded);
  if (cycle > 0 && Differ(cycle, size)) found.cycle = size / cycle;
  incidents_.Last(std::move(found), Now(), breaks_, news);
  expectation_.Break(Series(), date, reference, cycle);
  if (expectation_.size() != size) {
    Reread(history().end(), false, false);
    incidents_.Remeasure(date, Now());
  }
  channels_->Restart(date + tracker_.timeline().smoothing() - 1, bounded.dates.change);
  if (undone) channels_->LearnExcursion(finding.distance, length);
}

void Monitor::Classify(bool final, News& news) {
  const UnclassifiedBreak unclassified = breaks_.unclassified().value_or(UnclassifiedBreak());
  if (final) breaks_.Classified();
  ClassificationRequest request = Snapshot(tracker_, expectation_.calendar(), *options_);
  if (request.sample.size() == 0) return;
  request.announced = unclassified.announced;
  request.date = unclassified.date;
  request.bounds = unclassified.bounds;
  request.change = unclassified.change;
  request.provisional = !final;
  request.change_percent = unclassified.percent;
  request.incident = unclassified.incident;
  news.emplace_back(std::move(request));
}

}  // namespace breakwatch
