#include "detectors/monitor/level_watch.h"

#include <algorithm>

#include "detectors/core/tuning.h"

namespace breakwatch {

void LevelWatch::SuitCalendar(const Timeline& timeline, const MonitorOptions& options) {
  constexpr double kOtherSpacing = 3;
  if (timeline.unit() != TimeUnit::kMicrosecond || options.season) return;
  const Spacing& spacing = timeline.spacing();
  const double step = 1e6 * spacing.SecondsPerStep().value_or(1);
  if (step < kOtherSpacing * step_ && step_ < kOtherSpacing * step) return;
  step_ = step;
  const bool was_in_use = calendar_.in_use();
  calendar_ = {};
  if (was_in_use) season_ = -1;  // What is taken off has changed.
  if (!CalendarModel::Serves(step, spacing.regular())) return;
  calendar_ = {step, spacing.regular(), options.timezone.Clock(timeline.history().newest().stamp),
               last_value_};
}

bool LevelWatch::Doze(const RegimeTracker& tracker, const MonitorOptions& options) {
  const Timeline& timeline = tracker.timeline();
  const History& history = timeline.history();
  if (next_ < awake_until_ || next_ < 0 || calendar_.in_use() || history.size() < 2 * kLongestNap ||
      (dozing() ? next_ - dozed_from_ > tuning::kLongestDoze
                : !steps_.settled() || steps_.moves().observations() < tuning::kAgeToDoze)) {
    return false;
  }
  if (!dozing()) {
    dozed_from_ = next_;
    steps_.Restart(next_, last_value_);
  }
  calendar_.PrefetchDeep();
  SuitCalendar(timeline, options);
  const int edition = calendar_.edition();
  std::int64_t rises = 0;
  for (Timeline::Cursor cursor{next_}; next_ < history.end(); ++next_) {
    const double last = last_value_;
    if (const std::optional<Point> point = timeline.Read(cursor)) last_value_ = point->value;
    rises += last_value_ > last ? 1 : 0;
    if (next_ >= learnt_ && !calendar_.empty())
      calendar_.Learn(options.timezone.Clock(history[next_].stamp), last_value_);
  }
  learnt_ = std::max(learnt_, next_);
  // The rises differ from series to series, so a fleet does not do this all in the same round.
  due_ = next_ + kLongestNap - rises % (kLongestNap / 4);
  if (calendar_.edition() == edition) return true;
  steps_.ForgetMoves();
  spread_ = {};
  Wake(tracker, options);
  return true;
}

void LevelWatch::Wake(const RegimeTracker& tracker, const MonitorOptions& options) {
  constexpr std::int64_t kLookBack = 128;
  const std::int64_t from = std::max(next_ - kLookBack, tracker.timeline().history().first());
  steps_.Pass(std::max<std::int64_t>(from - dozed_from_, 0));
  Reread(tracker, options, from, next_);
  dozed_from_ = -1;
  due_ = 0;
  awake_until_ = next_ + kLookBack;
}

void LevelWatch::CatchUp(const RegimeTracker& tracker, const MonitorOptions& options) {
  constexpr std::int64_t kObservationsPerSpacing = 64;
  const Timeline& timeline = tracker.timeline();
  const History& history = timeline.history();
  if (dozing()) [[unlikely]] {
    Wake(tracker, options);
  }
  if (next_ == history.end() || options.regressors > 0) return;
  const bool first = next_ < 0;
  if (first) {
    Timeline::Cursor cursor{history.first()};
    std::optional<Point> point;
    while (!point && cursor.index < history.end()) point = timeline.Read(cursor);
    last_value_ = point.value_or(Point()).value;
    next_ = history.first();
    steps_.Restart(next_, last_value_);
  }
  if (first || next_ % kObservationsPerSpacing == 0) SuitCalendar(timeline, options);

  const int season = calendar_.empty() ? tracker.model().spec().season : 0;
  if (std::exchange(season_, season) != season) Reread(tracker, options, history.first(), next_);
  Timeline::Cursor cursor =
      season > 0 ? timeline.CursorAt(next_, tracker.cursor()) : Timeline::Cursor{next_};
  while (next_ < history.end()) {
    const int edition = calendar_.edition();
    const bool in_use = calendar_.in_use();
    Read(tracker, options, cursor, false);
    if (calendar_.in_use() && !in_use) {
      steps_.ForgetMoves();
      spread_ = {};
    }
    if (calendar_.edition() != edition) Reread(tracker, options, history.first(), next_);
  }
  if (!first) return;
  // Steps within the warm-up are set aside without an event.
  sighting_ = {};
  const std::int64_t start = timeline.believed_regime().start.index;
  if (start <= history.first()) return;
  steps_.ForgetMoves();
  steps_.Accept(start);
}

// Fills the detectors with kept values that they have seen before, and finds nothing in them.
void LevelWatch::Reread(const RegimeTracker& tracker, const MonitorOptions& options,
                        std::int64_t from, std::int64_t to) {
  const Timeline& timeline = tracker.timeline();
  // A break that is known must not be found again.
  from =
      std::min(std::max({from, to - Recent::kLength, timeline.believed_regime().start.index}), to);
  Timeline::Cursor cursor = timeline.CursorAt(from, tracker.cursor());
  next_ = from;
  steps_.Restart(from, last_value_);
  OverlookSpread();
  while (next_ < to) Read(tracker, options, cursor, true);
  sighting_ = {};
}

void LevelWatch::Read(const RegimeTracker& tracker, const MonitorOptions& options,
                      Timeline::Cursor& cursor, bool again) {
  const Timeline& timeline = tracker.timeline();
  const std::int64_t index = next_++;
  const bool learning = index >= learnt_;
  learnt_ = std::max(learnt_, next_);
  // A value that the transform hides, as at a counter's reset, is taken to repeat the last.
  if (const std::optional<Point> point = timeline.Read(cursor)) last_value_ = point->value;

  Seasonal seasonal;
  if (!calendar_.empty()) {
    const std::int64_t time = options.timezone.Clock(timeline.history()[index].stamp);
    seasonal = learning ? calendar_.Observe(time, last_value_) : calendar_.At(time);
  } else if (const Values profile = tracker.model().profile(); !profile.empty()) {
    seasonal.effect = profile[PhaseOf(cursor.time, profile.size())];
  }

  if (decades_ < 0) decades_ = std::max(0.0, std::log10(tracker.false_alarm_every() / 1e4));
  const std::optional<LevelStep> step = steps_.Observe(
      last_value_, seasonal,
      {.decades = decades_,
       .wait = options.confirm,
       .usual_spread = calendar_.usual_spread(),
       .learning = learning || (dozing() && index >= dozed_from_),
       .deciding = !again && !calendar_.ClockInDoubt(),
       .wary = calendar_.follows_hours() || !tracker.model().scorer().tails().gaussian});
  if (step) {
    // By now the calendar's level has come about half the way by itself.
    if (learning && calendar_.in_use()) calendar_.MoveLevel((step->after - step->before) / 2);
    OverlookSpread();
    const double mean = calendar_.MeanEffect();
    const Reading reading{
        kStepRule,
        std::max(std::abs(step->after - step->before), std::nextafter(step->bar, HUGE_VAL)),
        step->bar};
    if (step->news) {
      sighting_ = Boxed(Sighting{Change::kLevel,
                                 {step->date, step->earliest, step->latest},
                                 step->before + mean,
                                 step->after + mean,
                                 reading,
                                 step->abrupt});
    }
  } else if (next_ % SpreadWatch::kBlock == 0 && options.detectors.Has(Detector::kVariance)) {
    const std::optional<SpreadChange> change =
        spread_.Update(steps_.recent(), 1 + tuning::kDoubtPerDecade * decades_);
    if (!change || steps_.waiting()) return;
    const auto [low, high] = std::minmax(change->before, change->after);
    constexpr double kLargestRatio = 1e6;
    sighting_ =
        Boxed(Sighting{Change::kVariance,
                       change->date,
                       change->before,
                       change->after,
                       {kSpreadRule, high / std::max(low, high / kLargestRatio), change->bar}});
  }
}

bool LevelWatch::Accept(std::int64_t date, Change change) {
  if (next_ < 0) return true;
  if (sighting_ && (change != Change::kVariance || sighting_->change == change)) sighting_ = {};
  if (change == Change::kVariance) {
    spread_ = {};
    return true;
  }
  if (change == Change::kSlope) steps_.ForgetMoves();
  OverlookSpread();
  return steps_.Accept(date) || change != Change::kLevel;
}

// A step may take the spread along, and leaves ripples in the calendar for a few cycles.
void LevelWatch::OverlookSpread() {
  constexpr double kCycles = 2;
  spread_.Overlook(calendar_.in_use() ? kCycles * calendar_.period() / step_ : 0);
}

void LevelWatch::Rewind(const RegimeTracker& tracker, const MonitorOptions& options) {
  const History& history = tracker.timeline().history();
  // When most of the history is revised the units may have changed, and the habits with them.
  if (next_ - history.end() > history.size()) {
    *this = {};
  } else if (next_ >= 0) {
    dozed_from_ = -1;
    due_ = 0;
    Reread(tracker, options, history.first(), history.end());
  }
}

bool LevelWatch::Foresaw(std::int64_t index, double distance) const {
  constexpr std::int64_t kNeighbours = 12;
  const Recent& recent = steps_.recent();
  if (calendar_.empty() || index <= recent.first() || index >= recent.end()) return false;
  const auto left = [&](Measure (Recent::*level)(std::int64_t, std::int64_t) const) {
    return std::abs((recent.*level)(index, index + 1).level -
                    (recent.*level)(index - kNeighbours, index).level);
  };
  const double unexplained = std::min(left(&Recent::Level), left(&Recent::RivalLevel));
  return (calendar_.in_use() || unexplained < left(&Recent::Level)) &&
         unexplained < std::max<double>(tuning::kExplained * std::abs(distance),
                                        tuning::kSpike * recent.SpreadAt(index));
}

double LevelWatch::Level() const {
  constexpr std::int64_t kValues = 7;
  const Recent& recent = steps_.recent();
  return recent.origin() + recent.Level(recent.end() - kValues, recent.end()).level +
         calendar_.MeanEffect();
}

}  // namespace breakwatch
