// The part of Monitor that judges an observation, from what was expected to what is told.

#include <algorithm>

#include "detectors/monitor/monitor.h"
#include "detectors/monitor/snapshot.h"

namespace breakwatch {
namespace {

constexpr std::int64_t kShortestWait = 3;

// Whether the surprise is no more than the last break going on: one that was told as a step, and
// that the model has since found to be a slope.
bool KnownSlope(const Surprise& surprise, const RegimeTracker& tracker, const Channels& channels) {
  const Timeline::Regime& regime = tracker.timeline().regime();
  const std::int64_t last = tracker.timeline().history().end() - 1;
  if (regime.cause != Change::kSlope || !regime.believed || surprise.what != Change::kLevel ||
      surprise.from == last)
    return false;
  const double climb = (tracker.model().baseline().slope() - channels.drift()) *
                       static_cast<double>(last - std::max(regime.start.index, surprise.from));
  const double share = climb / (surprise.after - surprise.before);
  return share > 0.5 && share < 2 * tuning::kOvershoot;
}

// The model takes a long excursion for a regime, and its end for a step. One that has returned is
// bridged over in the recent values, so they show no such step.
bool IsWayBack(const Lead& lead, const Scene& now) {
  if (lead.dates.change != Change::kLevel) return false;
  const std::int64_t date = lead.dates.date.index;
  const double step = now.recent().Level(date, now.index() + 1).level -
                      now.recent().Level(date - Window::kOld, date).level;
  return step / (lead.finding.after - lead.finding.before) < 0.5;
}

}  // namespace

Scene Monitor::Now() const {
  return {*options_, tracker_.timeline(), *channels_, tracker_.false_alarm_every(),
          expectation_.value()};
}

void Monitor::Judge(Tracking& tracking, News& news) {
  const std::int64_t index = history().end() - 1;
  const bool known = index < expectation_.learnt();
  Measure level = expectation_.Observe(tracker_, *options_, tracking.shock);
  if (const Expectation::Turn turn = expectation_.TakeTurn(); turn != Expectation::Turn::kSame) {
    Reread(index, turn == Expectation::Turn::kNew);
    Timeline::Cursor cursor = tracker_.timeline().CursorAt(index, tracker_.cursor());
    level = expectation_.Recall(tracker_, *options_, cursor).value_or(level);
  }
  // The model knows nothing of the clock, so where that rules it has no say of its own.
  const CalendarModel& calendar = expectation_.calendar();
  if (calendar.in_use() && (tracking.lead || tracking.shock.rarity > 0) &&
      (calendar.follows_hours() || LacksCalendar(tracker_, calendar))) {
    tracking.shock.rarity = 0;
    if (tracking.lead && !tracking.lead->by_hand) {
      tracking.lead->rarity = 0;
      tracking.lead->vouched = false;
    }
  }
  // A series with regressors has no level of its own, but only a distance from its relation.
  const bool related = options_->regressors > 0;
  if (related) level = {tracking.shock.error};
  const Surprise surprise = channels_->Observe(level, tracking.shock,
                                               known                  ? Channels::Mode::kJudge
                                               : incidents_.passing() ? Channels::Mode::kHold
                                                                      : Channels::Mode::kLearn,
                                               related);
  bool rare = surprise.rarity >= tracker_.false_alarm_every() &&
              (surprise.what != Change::kVariance || options_->detectors.Has(Detector::kVariance));
  if (rare && !incidents_.passing() && KnownSlope(surprise, tracker_, *channels_)) {
    channels_->Restart(index - 1, Change::kSlope);
    rare = false;
  }
  if (!rare && !tracking.lead && incidents_.quiet() && !breaks_.owed()) [[likely]] {
    return;
  }

  const Scene now = Now();
  const std::size_t earlier_news = news.size();
  if (rare) incidents_.Notice(surprise, now, news);
  Follow(tracking, now, news);
  if (const std::optional<PlainChange> way_back = incidents_.Review(now, breaks_, news))
    MakeBreak(*way_back, now, news);

  const std::optional<OwedBreak>& owed = breaks_.owed();
  if (!owed) return;
  const bool final = index + 1 - owed->date.index >= options_->warmup && !tracker_.holding();
  const auto is_break = [](const MonitorNews& item) {
    return std::holds_alternative<BreakEvent>(item);
  };
  if (final || std::ranges::any_of(std::span(news).subspan(earlier_news), is_break))
    Classify(final, news);
}

// For how long a departure must stay away. Only a model that is borne out can vouch for it sooner.
std::int64_t Monitor::Wait() const {
  if (options_->confirm > 0) return options_->confirm;
  const Departure& passing = *incidents_.passing();
  if (passing.vouched) return kShortestWait;
  const bool burst = !passing.recovery && channels_->Habitual(passing.size);
  const int times = passing.incident.what == Change::kVariance ? 4 : burst ? 2 : 1;
  return std::llround(times * tuning::kLasting);
}

void Monitor::Follow(Tracking& tracking, const Scene& now, News& news) {
  const Timeline& timeline = tracker_.timeline();
  const Boxed<Departure>& passing = incidents_.passing();
  const Boxed<Lead>& lead = tracking.lead;
  if (lead && timeline.regime().believed) {
    if (breaks_.owed() &&
        breaks_.owed()->announced.index >= lead->dates.earliest.index - options_->warmup)
      breaks_.Redate(*lead, options_->transform);
  } else if (lead) {
    // It is news by itself, or it explains what the channels have noticed.
    const bool habit = !lead->by_hand && lead->dates.change == Change::kLevel &&
                       static_cast<double>(now.index() - lead->dates.date.index) < tuning::kBack &&
                       channels_->Habitual(lead->finding.after - lead->finding.before);
    const bool over = options_->confirm > kLongestConfirm && !passing && IsWayBack(*lead, now);
    const bool rare = lead->rarity >= now.false_alarm_every && !habit && !over;
    const bool explains =
        passing && lead->vouched && lead->dates.latest.index >= passing->since() - kShortestWait;
    if (rare || explains) incidents_.Notice(*lead, now, news);
  }
  if (!passing) return;

  for (OutlierEvent& outlier : tracking.outliers) {
    const double size = options_->transform == Transform::kLog
                            ? std::log(outlier.value / outlier.expected)
                            : outlier.value - outlier.expected;
    if (!passing->told || passing->recovery || !Matters(size, outlier.expected, *options_))
      continue;
    outlier.incident = passing->incident.opened;
    news.emplace_back(outlier);
  }

  const bool by_hand = lead && lead->by_hand && passing->dated;
  const bool by_model = passing->dated && !timeline.regime().believed &&
                        (passing->vouched || by_hand || passing->incident.what == Change::kSlope);
  if (!(lead && by_model && Wait() == kShortestWait) && passing->IsBack(now)) {
    channels_->Bridge(passing->since(), passing->Expected(now), passing->drift);
    return incidents_.Pass(now, news);
  }
  if (by_model && (by_hand || passing->Age(now) >= static_cast<double>(Wait()))) {
    const Moment old_start = timeline.believed_regime().start;
    if (const std::optional<Lead> found = lead ? *lead : tracker_.Examine()) {
      tracker_.Believe();
      return MakeBreak(*found, old_start, now, news);
    }
  }
  if (options_->regressors > 0 || expectation_.calendar().ClockInDoubt()) return;
  // Whoever has chosen the classical monitors alone wants the breaks that they find.
  const auto classical = [](Detector detector) {
    return detector == Detector::kOlsCusum || detector == Detector::kOlsMosum;
  };
  if (std::ranges::all_of(options_->detectors.enabled, classical)) return;
  if (const std::optional<PlainChange> step = passing->Lasted(Wait(), now)) {
    if (step->reading.Alarmed()) return MakeBreak(*step, now, news);
    channels_->Bridge(passing->since(),
                      passing->Expected(now) + passing->Distance(Window::kOld, now),
                      passing->drift);
    incidents_.Pass(now, news);
  }
}

void Monitor::MakeBreak(const PlainChange& step, const Scene& now, News& news) {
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
  const Sample sample = AdjustedSample(tracker_, expectation_.calendar(), *options_);
  if (sample.size() < kFewestRows) return incidents_.Pass(now, news);
  const BreakEstimate estimate{.change = step.change,
                               .size = size,
                               .standard_error = step.change == Change::kLevel ? usual : 0,
                               .scale_before = spread ? step.before : scale,
                               .scale_after = spread ? step.after : scale};
  MakeBreak({FindingOf(sample, estimate,
                       step.before + (step.change == Change::kLevel ? expectation_.offset() : 0)),
             dates,
             {step.reading}},
            old_start, now, news);
}

void Monitor::MakeBreak(const Lead& lead, const Moment& old_start, const Scene& now, News& news) {
  Lead bounded = lead;
  Finding& finding = bounded.finding;
  if (bounded.dates.change == Change::kLevel) {
    const Sample kept = tracker_.timeline().Extract(tracker_.cursor());
    KeepPossible(kept.values, finding.old_baseline.form() != Form::kLevel, finding);
    expectation_.MoveLevel(now.recent().Level(bounded.dates.date.index, history().end()).level);
  }
  // A step may undo the last one, or the climb since then, as in a saw-tooth.
  const Departure& passing = *incidents_.passing();
  const std::int64_t length = bounded.dates.date.index - old_start.index;
  const double climb = passing.drift * static_cast<double>(length);
  const bool undone =
      bounded.dates.change == Change::kLevel && (passing.recovery || -climb / passing.size > 0.5);
  incidents_.Last(breaks_.EndRegime(old_start, bounded), now, breaks_, news);
  channels_->Restart(bounded.dates.date.index, bounded.dates.change);
  if (undone) channels_->LearnExcursion(finding.distance, length);
}

void Monitor::Classify(bool final, News& news) {
  const OwedBreak owed = breaks_.owed().value_or(OwedBreak());
  if (final) breaks_.Classified();
  ClassificationRequest request = Snapshot(tracker_, expectation_.calendar(), *options_);
  if (request.sample.size() == 0) return;
  request.announced = owed.announced;
  request.date = owed.date;
  request.change = owed.change;
  request.provisional = !final;
  request.change_percent = owed.percent;
  request.incident = owed.incident;
  news.emplace_back(std::move(request));
}

void Monitor::Accept(News& news) {
  if (!tracker_.monitoring()) return;
  if (const Boxed<Departure>& passing = incidents_.passing()) {
    tracker_.Impose(tracker_.timeline().MomentOf(std::max(passing->since(), history().first())),
                    Change::kLevel);
    channels_->Restart(passing->since(), Change::kLevel);
  }
  incidents_.Accept(Now(), news);
}

// Shows the channels the kept values before `end` again, as they are now expected. If `afresh`,
// they learn what is usual from those alone. Outliers and known breaks are no part of that.
void Monitor::Reread(std::int64_t end, bool afresh) {
  const Timeline& timeline = tracker_.timeline();
  const Sample sample = timeline.Extract(tracker_.cursor(), true);
  const std::int64_t first = std::max(history().first(), end - (afresh ? end : Recent::kLength));
  const Recent& recent = channels_->recent();
  const bool had_values = recent.first() < end && recent.end() >= end;
  const double old_level = had_values ? recent.Level(end - Window::kOld, end).level : 0;
  const Boxed<Channels> old = channels_;
  if (afresh) *channels_ = Channels();
  channels_->Rewind(first);

  Measure level{sample.size() > 0 && options_->regressors == 0 ? sample.values.front() : 0};
  bool begun = false;
  auto segment = sample.segments.begin() + 1;
  const std::int64_t held = incidents_.passing() ? incidents_.passing()->since() : end;
  for (Timeline::Cursor cursor = timeline.CursorAt(first, tracker_.cursor()); cursor.index < end;) {
    const std::int64_t index = cursor.index;
    const std::size_t row = sample.RowOf(index);
    const bool usable = index >= held || index >= tracker_.cursor().index ||
                        (row < sample.size() && sample.indices[row] == index);
    const std::optional<Measure> kept = expectation_.Recall(tracker_, *options_, cursor);
    const double last = level.level;
    if (kept && usable && options_->regressors == 0) level = *kept;
    bool restarts = !begun && kept && usable;
    for (; segment != sample.segments.end() && segment->start <= row && usable; ++segment)
      restarts = true;
    begun = begun || restarts;
    const bool learning = afresh && begun && !restarts && index < held && options_->regressors == 0;
    // The model's errors are not kept, and the steps between values stand in for them.
    const Shock shock{learning ? level.level - last : 0};
    channels_->Observe(level, shock, learning ? Channels::Mode::kLearn : Channels::Mode::kJudge);
    if (restarts && (afresh || index > first)) channels_->Restart(index, Change::kLevel);
  }
  if (afresh && had_values)
    channels_->Inherit(*old,
                       expectation_.calendar().in_use() || tracker_.model().spec().season > 0);
  if (had_values) incidents_.Shift(recent.Level(end - Window::kOld, end).level - old_level);
  expectation_.TakeTurn();
}

}  // namespace breakwatch
