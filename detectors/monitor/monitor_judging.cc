// The part of Monitor that judges an observation, from what was expected to what is noticed.

#include <algorithm>

#include "detectors/core/values.h"
#include "detectors/monitor/monitor.h"
#include "detectors/rarity/credible.h"

namespace breakwatch {
namespace {

// Whether the surprise is no more than the last break going on: one that was told as a step, and
// that the model has since found to be a slope.
bool KnownSlope(const Surprise& surprise, const RegimeTracker& tracker, const Channels& channels) {
  const Timeline::Regime& regime = tracker.timeline().regime();
  const std::int64_t last = tracker.timeline().history().end() - 1;
  const bool gradual = regime.cause == Change::kSlope || regime.selected_end > regime.start.index;
  if (!gradual || !regime.believed || surprise.what != Change::kLevel || surprise.from == last)
    return false;
  const double climb = (tracker.model().baseline().slope() - channels.drift()) *
                       static_cast<double>(last - std::max(regime.start.index, surprise.from));
  const double share = climb / (surprise.after - surprise.before);
  return share > 0.5 && share < 2 * tuning::kOvershoot;
}

}  // namespace

Scene Monitor::Now() const {
  static const Channels kWarmingUp;
  // A value is told as it came, though its mode is folded onto the other.
  const Timeline& timeline = tracker_.timeline();
  Timeline::Cursor folded{history().end() - 1};
  Timeline::Cursor whole = folded;
  const bool shown = timeline.manner() > 1 && timeline.Read(folded);
  return {*options_,
          timeline,
          channels_ ? *channels_ : kWarmingUp,
          tracker_.false_alarm_every(),
          shown ? timeline.ReadWorking(whole).value_or(0) : expectation_.value(),
          expectation_.size(),
          expectation_.profile()};
}

void Monitor::Judge(Tracking& tracking, News& news) {
  const std::int64_t index = history().end() - 1;
  const bool known = index < expectation_.learnt();
  const bool was_cyclic = expectation_.cyclic();
  const Boxed<Departure>& passing = incidents_.passing();
  Measure level =
      expectation_.Observe(Series(), tracking.shock, passing || expectation_.settling());
  const Expectation::Turn turn = expectation_.TakeTurn();
  if (turn != Expectation::Turn::kSame) Reread(index, turn == Expectation::Turn::kNew);
  const bool reshaped = (passing || expectation_.settling()) && FollowCycle();
  judged_.reread = turn != Expectation::Turn::kSame || reshaped;
  if (judged_.reread) [[unlikely]] {
    Timeline::Cursor cursor = tracker_.timeline().CursorAt(index, tracker_.cursor());
    level = expectation_.Recall(Series(), cursor).value_or(level);
    tracking.lead = {};
    if (reshaped) tracking = {};
  }
  Qualify(tracking, level);
  Surprise surprise = channels_->Observe(level, tracking.shock,
                                         known     ? Channels::Mode::kJudge
                                         : passing ? Channels::Mode::kHold
                                                   : Channels::Mode::kLearn,
                                         options_->regressors > 0);
  if (!known) overrun_.Advance(tracker_.false_alarm_every());
  const bool calm = !passing;
  if (calm) Temper(surprise);
  // A value that the transform hides repeats the last, and so does what was expected of it.
  if (Timeline::Cursor at{index}; tracking.shock.error != 0 || tracker_.timeline().Read(at))
    judged_.error = Bounded(tracking.shock.error);
  judged_.rarity = surprise.rarity > 1 ? std::min(surprise.rarity, Incident::kUnprecedented) : 1;
  if (!was_cyclic && expectation_.cyclic()) incidents_.Explain(Now(), news);
  // What an earlier break has done to the cycle explains what is passing.
  if (reshaped && passing && !expectation_.WentBack() &&
      Differ(passing->cycle, expectation_.size()))
    incidents_.Pass(Now(), news);
  bool rare = surprise.rarity >= tracker_.false_alarm_every() &&
              (surprise.what != Change::kVariance || options_->detectors.Has(Detector::kVariance));
  if (rare && !passing && KnownSlope(surprise, tracker_, *channels_)) {
    channels_->Restart(index - 1, Change::kSlope);
    rare = false;
  }
  if (const std::int64_t end = index + 1; end % Creep::kBlock == 0) {
    creep_.Add(end, channels_->recent().Level(end - Creep::kBlock, end).level);
    if (!rare && !tracking.lead) WatchCreep(news);
  }
  if (!rare && !tracking.lead && incidents_.quiet() && !breaks_.unclassified()) [[likely]] {
    return;
  }

  const std::size_t earlier_news = news.size();
  if (rare) incidents_.Notice(surprise, Now(), news);
  if (tracking.lead) TakeLead(*tracking.lead, news);
  if (calm && passing && passing->told && !passing->recovery && !known) overrun_.CountIncident();
  if (passing) Follow(tracking, news);
  if (const std::optional<PlainChange> way_back = incidents_.Review(Now(), breaks_, news))
    MakeBreak(*way_back, news);

  const std::optional<UnclassifiedBreak>& unclassified = breaks_.unclassified();
  if (!unclassified) return;
  const bool final =
      index + 1 - unclassified->date.index >= options_->warmup && !tracker_.holding();
  const auto is_break = [](const MonitorNews& item) {
    return std::holds_alternative<BreakEvent>(item);
  };
  if (final || std::ranges::any_of(std::span(news).subspan(earlier_news), is_break))
    Classify(final, news);
}

// Returns whether the latest value, which the channels have yet to see, shows the cycle to have
// another size: the one that it had before the last break, or one that this break has given it.
bool Monitor::FollowCycle() {
  const std::int64_t index = history().end() - 1;
  const Boxed<Departure>& passing = incidents_.passing();
  if (passing && passing->Age(Now()) >= tuning::kBack - 1) {
    if (const auto back =
            expectation_.Reshape(Series(), passing->since(), passing->reference, true)) {
      incidents_.Redate(tracker_.timeline().MomentOf(back->since));
      Reread(index, false, false);
      return true;
    }
  }
  const auto settled = expectation_.settling() ? expectation_.ReviewCycle(Series()) : std::nullopt;
  if (!settled) return false;
  Reread(index, false, false);
  channels_->Restart(settled->since, settled->sloped ? Change::kSlope : Change::kLevel);
  if (settled->sloped)
    tracker_.Impose(tracker_.timeline().MomentOf(std::max(settled->since, history().first())),
                    Change::kSlope);
  incidents_.Remeasure(settled->since, Now());
  return true;
}

// Takes away the model's say where its shocks are not alike and independent, and makes the level
// one that the channels can compare.
void Monitor::Qualify(Tracking& tracking, Measure& level) {
  const bool calendar = expectation_.calendar().in_use();
  const bool uneven = calendar || level.spread != 1;
  if (uneven) tracking.shock.rarity = 0;
  tracking.shock.slow = spacing().slow();
  if (calendar) {
    tracking.shock.walks = false;
    tracking.shock.grain =
        tuning::kCycleGrain * std::abs(expectation_.size() * expectation_.profile());
  }
  if (tracking.lead && !tracking.lead->by_hand && (uneven || tracker_.timeline().smoothing() > 1)) {
    // Under a calendar its charts still tell a step, if what is left is near Gaussian.
    const bool step =
        calendar && tracking.lead->dates.change == Change::kLevel && tracker_.light_tailed();
    if (!step) tracking.lead->rarity = 0;
    tracking.lead->vouched = false;
  }
  // A walk whose model is not borne out runs one way for a while by itself.
  if (tracking.lead && !tracking.lead->by_hand && !tracking.lead->vouched && tracking.shock.walks &&
      tracking.lead->dates.change == Change::kSlope)
    tracking.lead->rarity = 0;
  if (expectation_.Idle(Series())) {
    const std::int64_t index = history().end() - 1;
    level.spread = tuning::kIdleSpread;
    if (expectation_.value() == 0) {
      level.level = channels_->recent().Level(index - tuning::kLongestTrial, index).level;
      tracking.shock = {};
    }
  }
  // A series with regressors has no level of its own, but only a distance from its relation.
  if (options_->regressors > 0) level = {tracking.shock.error};
}

// Lowers a rarity to what the series' past bears out. A slow series is left as it is: it will never
// be old, and its owner wants to hear of each shock in a crisis.
void Monitor::Temper(Surprise& surprise) const {
  constexpr double kScrape = 600;  // Seconds. A slower series' blip is worth a word.
  if (surprise.rarity <= 1 || spacing().slow()) return;
  surprise.rarity /= overrun_.Factor();
  if (surprise.rarity <= Square(static_cast<double>(history().end()))) return;
  const double credible = CredibleRarity(surprise, *channels_, tracker_.model().profile(),
                                         spacing().SecondsPerStep().value_or(kScrape) < kScrape);
  if (credible < tracker_.false_alarm_every())
    surprise.rarity = std::min(surprise.rarity, credible);
}

void Monitor::WatchRun(News& news) {
  if (!run_) run_ = Boxed(Run());
  const Timeline& timeline = tracker_.timeline();
  const std::optional<Run::Reading> run = run_->Observe(
      timeline, tracker_.model().profile(),
      timeline.CursorAt(history().end(), tracker_.cursor()).time, tracker_.false_alarm_every());
  const bool wanders =
      tracker_.model().spec().form == Form::kDifference || tracker_.model().persistence() > 0.9;
  const bool watched =
      wanders && options_->regressors == 0 && options_->detectors.Has(Detector::kPage);
  incidents_.FollowRun(*run_, watched ? run : std::nullopt, Now(), news);
}

// A leak may have been told as a small step, which then seemed to recover or was accepted. It gets
// an incident for its slope all the same, but no second break.
void Monitor::WatchCreep(News& news) {
  const auto slope = [&](const Incident& open) {
    return open.what == Change::kSlope && history().end() - open.opened.index > 2 * Creep::kBlock;
  };
  const Timeline::Regime& regime = tracker_.timeline().believed_regime();
  if (std::ranges::any_of(incidents_.Open(), slope)) return creep_.Clear();
  if (!incidents_.quiet() || options_->regressors > 0 || !options_->detectors.Has(Detector::kPage))
    return;
  const double least = tuning::kCreep + std::log10(tracker_.false_alarm_every());
  std::optional<Creep::Reading> creep = creep_.Fit(0);
  if ((!creep || creep->multiple < least) && regime.start.index > 0)
    creep = creep_.Fit(regime.start.index);
  if (!creep || creep->multiple < least || !incidents_.Notice(*creep, Now(), news)) return;
  creep_.Clear();
  const std::int64_t date = creep->since;
  if (date <= history().first() ||
      (!standing().empty() && standing().back().at.index > date - Creep::kBlock)) {
    const std::int64_t start = std::max({date, history().first() + 1, regime.start.index + 1});
    tracker_.Impose(tracker_.timeline().MomentOf(std::min(start, history().end() - 1)),
                    Change::kSlope);
    channels_->Restart(std::min(start, history().end() - 1), Change::kSlope);
    return incidents_.Keep();
  }
  MakeBreak({Change::kSlope,
             {date, date - Creep::kBlock, date + Creep::kBlock},
             0,
             creep->slope,
             {kStepRule, creep->multiple, least}},
            news);
}

// A lead is news by itself, or explains what the channels have noticed, or is a later look at a
// break.
void Monitor::TakeLead(const Lead& lead, News& news) {
  if (tracker_.timeline().regime().believed) {
    if (breaks_.unclassified() &&
        breaks_.unclassified()->announced.index >= lead.dates.earliest.index - options_->warmup)
      breaks_.Redate(lead, options_->transform);
    return;
  }
  const Scene now = Now();
  const Boxed<Departure>& passing = incidents_.passing();
  const bool habit = !lead.by_hand && lead.dates.change == Change::kLevel &&
                     static_cast<double>(now.index() - lead.dates.date.index) < tuning::kBack &&
                     channels_->Habitual(lead.finding.after - lead.finding.before);
  // What is measured many times a day, and does not bear out its model, drifts about by itself.
  constexpr double kHalfADay = 43200;
  const bool drift = !lead.vouched && !lead.by_hand &&
                     spacing().SecondsPerStep().value_or(kHalfADay) < kHalfADay &&
                     now.index() - lead.dates.date.index > tuning::kLasting;
  const bool rare = lead.rarity >= now.false_alarm_every && !habit && !drift;
  const bool explains = passing && lead.vouched &&
                        lead.dates.latest.index >= passing->since() - tuning::kShortestWait;
  if (rare || explains) incidents_.Notice(lead, now, news);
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
// they learn what is usual from those alone. Outliers and known breaks are no part of that. With
// `shift`, the open incidents move along with the level.
void Monitor::Reread(std::int64_t end, bool afresh, bool shift) {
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
    const std::optional<Measure> kept = expectation_.Recall(Series(), cursor);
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
  if (afresh && had_values) channels_->Inherit(*old, expectation_.cyclic());
  if (had_values && shift)
    incidents_.Shift(recent.Level(end - Window::kOld, end).level - old_level);
  expectation_.TakeTurn();
}

}  // namespace breakwatch
