#include "detectors/monitor/regime_tracker.h"

#include <algorithm>
#include <cassert>
#include <limits>

#include "detectors/calendar/calendar_model.h"
#include "detectors/model/model_plain.h"
#include "detectors/monitor/screening.h"
#include "detectors/monitor/wild_values.h"
#include "detectors/sequential/calibration.h"

namespace breakwatch {
namespace {

// The rest of a monitor's tags are in monitor.cc.
enum Tag {
  kMonitoring = 2,
  kCursor,
  kRandom,
  kTimeline,
  kBudget,
  kFit = 8,
  kAlarm,
  kUndecided,
  kReviewAt,
  kRestFrom = 15,
  kRestUntil
};

// Each series needs draws of its own, or all flat ones would raise their false alarms together. Its
// ups and downs provide that, and do not depend on its units.
Random Stirred(Random random, double value, double previous) {
  random.Stir(2 * static_cast<unsigned>(value > previous) +
              static_cast<unsigned>(value < previous));
  return random;
}

}  // namespace

RegimeTracker::RegimeTracker(const MonitorOptions& options, TimeUnit unit, std::int64_t first)
    : options_(&options),
      timeline_(options, unit, HistoryLength(options, options.season.value_or(0)), first) {}

void RegimeTracker::Prefetch() const {
  // A constant, because compilers work the distance out too late to unroll the loop.
  constexpr std::ptrdiff_t kHotBytes = 960;
  const auto* start = static_cast<const char*>(timeline_.hot_start());
  assert(static_cast<const char*>(model_.hot_end()) - start <= kHotBytes);
  PrefetchBytes<kHotBytes>(start);
}

void RegimeTracker::PrefetchDeep() const {
  history().PrefetchNext();
  charts_.PrefetchSpilled();
  model_.PrefetchSpilled();
}

// Deals with an observation of the usual kind, as ObserveAny would. Otherwise it returns false,
// having changed nothing.
[[gnu::always_inline]] inline bool RegimeTracker::ObservePlain(History::Entry now,
                                                               Listener& listener) {
  const History::Entry before = history().newest();
  if (!monitoring_ || cursor_.index != history().end()) [[unlikely]] {
    return false;
  }
  Timeline::Cursor next = cursor_;
  const std::optional<double> value = timeline_.ReadValue(next, now, before);
  if (!value) [[unlikely]] {
    return false;
  }
  Random random = Stirred(random_, now.value, before.value);
  const std::optional<double> score = model_.AbsorbPlain(*value, next.time, random);
  if (!score) [[unlikely]] {
    return false;
  }

  random_ = random;
  cursor_ = next;
  const bool alarm = charts_.Update(*score, model_.scorer().spread_known());
  timeline_.Append(now, {});
  if (alarm) [[unlikely]] {
    RaiseAlarm(cursor_.index - 1, std::nullopt, listener);
  }
  if (cursor_.index >= undisturbed_until_) [[unlikely]] {
    KeepSchedule(listener);
  }
  return true;
}

[[gnu::flatten]] void RegimeTracker::Observe(History::Entry now, Values regressors,
                                             Listener& listener) {
  if (resting()) return ObserveAtRest(now);
  if (!regressors.empty() || !ObservePlain(now, listener)) ObserveAny(now, regressors, listener);
}

bool RegimeTracker::HasCalendar() const {
  const Spacing& spacing = timeline_.spacing();
  return timeline_.unit() == TimeUnit::kMicrosecond && !options_->season &&
         CalendarModel::Serves(1e6 * spacing.SecondsPerStep().value_or(1), spacing.regular());
}

// Values that are held for a wild one's outcome are passed over too.
void RegimeTracker::Rest(std::int64_t length) {
  if (length == 0) return;
  cursor_ = timeline_.CursorAt(history().end(), cursor_);
  rest_from_ = cursor_.index;
  rest_until_ = rest_from_ + length;
}

[[gnu::noinline]] void RegimeTracker::ObserveAtRest(History::Entry now) {
  cursor_.time += timeline_.spacing().Steps(history().newest().stamp, now.stamp);
  ++cursor_.index;
  timeline_.Append(now, {});
  // Without a calendar the level watch goes by the model's season, which must be found and kept
  // fresh.
  if (resting() &&
      (!schedule_.SeasonStale(*options_, model_.spec().season, cursor_.index) || HasCalendar())) {
    SeekLongSeason();
    return;
  }
  MarkWildValues(false);
  charts_.Reset();
  Refit();
}

[[gnu::noinline]] void RegimeTracker::ObserveAny(History::Entry now, Values regressors,
                                                 Listener& listener) {
  if (!history().empty()) random_ = Stirred(random_, now.value, history().newest().value);
  timeline_.Append(now, regressors);

  if (!monitoring_) {
    if (history().size() >= WarmupLength(*options_)) Start(listener);
    return;
  }
  while (cursor_.index < history().end() && Step(listener)) {
    if (cursor_.index >= undisturbed_until_) KeepSchedule(listener);
  }
}

// Reviews the open break or refits the model, if it is time to.
[[gnu::noinline]] void RegimeTracker::KeepSchedule(Listener& listener) {
  if (resting()) return;
  const auto review = [&] {
    return !open_           ? std::numeric_limits<std::int64_t>::max()
           : review_at_ > 0 ? review_at_
                            : timeline_.regime().start.index + options_->warmup;
  };
  if (cursor_.index >= review()) {
    Review(listener);
  } else if (cursor_.index >= schedule_.due() &&
             (schedule_.Overdue(cursor_.index) || !charts_.Suspicious())) {
    open_&& undecided_&& review_at_ == 0 ? Review(listener) : Refit();
  }
  undisturbed_until_ = std::min(review(), schedule_.due());
}

// Deals with the observation at the cursor, or returns false if that must wait.
bool RegimeTracker::Step(Listener& listener) {
  Timeline::Cursor next = cursor_;
  const std::optional<Point> point = timeline_.Read(next);
  if (!point) {
    cursor_ = next;
    return true;
  }
  Model::Forecast forecast;
  model_.Predict(*point, forecast);
  const double wild = model_.scorer().tails().wild;
  if (std::abs(forecast.surprise) > wild) [[unlikely]] {
    // Where a shift is already under way, a barely wild value on its side is part of it.
    constexpr double kBarelyWild = 2;  // Standard deviations past the limit.
    if (std::abs(forecast.surprise) > wild + kBarelyWild || !charts_.Leaning(forecast.surprise)) {
      return ResolveWildValue(*point, forecast, listener);
    }
  }
  cursor_ = next;
  Absorb(*point, forecast, listener);
  return true;
}

void RegimeTracker::Absorb(const Point& point, const Model::Forecast& forecast,
                           Listener& listener) {
  const auto [score, classical_alarm] = model_.Absorb(point, forecast, random_);
  const bool alarm = score && charts_.Update(*score, model_.scorer().spread_known());
  if (alarm || classical_alarm) [[unlikely]] {
    RaiseAlarm(cursor_.index - 1, std::nullopt, listener);
  }
}

bool RegimeTracker::ResolveWildValue(const Point& point, const Model::Forecast& forecast,
                                     Listener& listener) {
  const std::int64_t wild = cursor_.index;
  std::vector<Point> held;
  std::vector<Timeline::Cursor> after;  // Where reading goes on after each.
  WildOutcome outcome = WildOutcome::kUndecided;
  Timeline::Cursor reader = cursor_;
  while (outcome == WildOutcome::kUndecided && reader.index < history().end()) {
    if (const std::optional<Point> next = timeline_.Read(reader)) {
      held.push_back(*next);
      after.push_back(reader);
      outcome = JudgeWildValue(model_, held, confirm());
    }
  }
  if (outcome == WildOutcome::kUndecided) {
    // Only a run of counter resets can put the answer off; the ring must not overtake the cursor.
    if (history().end() - wild <= confirm() + 2) return false;
    outcome = WildOutcome::kOrdinary;
  }

  const bool exact = model_.scorer().exact();
  if (outcome == WildOutcome::kJump) {
    cursor_ = after.back();
    const double limit = model_.scorer().tails().wild;
    RaiseAlarm(wild, Reading{kJumpRule, std::abs(forecast.surprise), limit}, listener);
    return true;
  }
  if (outcome == WildOutcome::kOrdinary) {
    cursor_ = after.front();
    Absorb(point, forecast, listener);
    return true;
  }

  const std::size_t count = outcome == WildOutcome::kOutlier ? held.size() - 1 : 1;
  listener.OnOutlier(
      {.at = timeline_.MomentOf(wild),
       .count = static_cast<int>(count),
       .value = options_->transform == Transform::kLog ? history()[wild].value : point.value,
       .expected = InUserUnits(model_.Expected(point), Change::kLevel, options_->transform),
       .surprise = exact ? std::copysign(HUGE_VAL, forecast.surprise) : forecast.surprise});
  cursor_ = after[count - 1];
  if (outcome == WildOutcome::kFading) {
    timeline_.MarkShock(wild);
    model_.Pass(point, forecast);
    return true;
  }
  for (std::size_t j = 0; j < count; ++j) timeline_.MarkOutlier(after[j].index - 1);
  if (timeline_.AcceptRecurringOutliers(model_.spec().season, exact)) Refit();
  return true;
}

std::vector<Reading> RegimeTracker::Readings() const {
  std::vector<Reading> readings = charts_.Readings();
  if (model_.classical()) {
    for (const Reading& reading : model_.classical()->Readings()) readings.push_back(reading);
  }
  return readings;
}

ModelSpec RegimeTracker::Description() const {
  ModelSpec spec = model_.spec();
  if (spec.form == Form::kDifference && model_.scorer().exact() && !options_->model) {
    spec.form = model_.baseline().slope() == 0 ? Form::kLevel : Form::kTrend;
  }
  return spec;
}

// In values that no model has judged, sets the spikes aside and, if asked, begins a regime at each
// jump.
void RegimeTracker::MarkWildValues(bool jumps) {
  const Sample sample = timeline_.Extract(cursor_);
  if (sample.size() < kFewestRows) return;
  const Screening found = Screen(sample.values, sample.noise);
  const int season = monitoring_ ? model_.spec().season : options_->season.value_or(0);
  for (const std::size_t row : found.spikes) {
    // The last value may begin a step.
    const bool judged =
        monitoring_ && (sample.indices[row] < rest_from_ || row + 1 == sample.size());
    if (!judged) timeline_.MarkOutlier(sample.indices[row]);
  }
  timeline_.AcceptRecurringOutliers(season, false);
  for (const std::size_t row : found.jumps) {
    if (jumps && season == 0)
      timeline_.BeginRegime({.start = timeline_.MomentOf(sample.indices[row])});
  }
}

void RegimeTracker::Start(Listener& listener) {
  cursor_.index = history().end();
  if (FreshSample().size() < kFewestRows) return;
  MarkWildValues(true);

  const std::optional<double> spacing = timeline_.spacing().SecondsPerObservation();
  const std::optional<double> duration = options_->false_alarm_seconds;
  false_alarm_every_ =
      duration && spacing
          ? std::round(std::clamp(*duration / *spacing, kShortestRunLength, kLongestRunLength))
          : options_->false_alarm_every;
  Calibrate();
  const Sample screened = FreshSample();
  if (const auto row = modeller().FindEarlyBreak(screened)) {
    timeline_.BeginRegime({.start = timeline_.MomentOf(screened.indices[*row])});
  }
  Refit();
  monitoring_ = true;
  listener.OnReady();
}

void RegimeTracker::Calibrate() {
  const DetectorOptions& detectors = options_->detectors;
  charts_ = DetectorBank(detectors, CalibrateThresholds(detectors, false_alarm_every_));
}

Modeller RegimeTracker::modeller() const {
  return {*options_, false_alarm_every_, timeline_.spacing().CalendarPeriod(),
          monitoring_ ? std::optional(model_.spec()) : std::nullopt, cursor_.index};
}

Sample RegimeTracker::FreshSample() {
  timeline_.Relearn(cursor_);
  return timeline_.Extract(cursor_);
}

void RegimeTracker::Adopt(Fit fit) {
  if (fit.choice.drops_breaks) timeline_.MergeRegimes();
  model_ = std::move(fit.model);
  schedule_.Plan(*options_, timeline_, fit.sample, model_, cursor_.index);
  timeline_.SetCapacity(std::max(schedule_.capacity(), monitoring_ ? 0 : history().capacity()));
  timeline_.SetWindow(HistoryLength(*options_, model_.spec().season));
  undisturbed_until_ = 0;
}

// Returns whether it has adopted one.
bool RegimeTracker::SeekLongSeason() {
  if (!schedule_.ClaimLongSearch(*options_, history().size())) return false;
  std::optional<Fit> fit = FitLongSeason(modeller(), timeline_.ExtractAll(cursor_));
  if (!fit) return false;
  Adopt(*std::move(fit));
  return true;
}

void RegimeTracker::Refit() {
  Sample sample = FreshSample();
  // A counter that does nothing but reset leaves no rows; the old model must serve.
  if (monitoring_ && sample.size() < kFewestRows) return;
  const Modeller maker = modeller();
  if (SeekLongSeason()) return;
  Choice choice = maker.Choose(sample, schedule_.ClaimSeasonSearch(*options_, cursor_.index));
  Model model = maker.Build(sample, choice, model_.spec().clustered);
  Adopt({std::move(sample), std::move(choice), std::move(model)});
}

void RegimeTracker::RaiseAlarm(std::int64_t latest, std::optional<Reading> jump,
                               Listener& listener) {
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
  Fit broken{sample};
  broken.sample.segments.push_back(segment);
  const Modeller maker = modeller();
  if (std::optional<Fit> fit = ExplainByNewSeason(maker, broken.sample)) {
    open_ = {};
    listener.OnMisfit(true);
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
    const std::int64_t rest = open_ ? 0 : listener.OnMisfit(false);
    Adopt(*std::move(fit));
    Rest(rest);
    return;
  }

  const Moment date = timeline_.MomentOf(sample.indices[row]);
  timeline_.BeginRegime({date, jump ? date.index : cursor_.index, segment.cause, false});
  adjusted.segments.push_back(segment);
  open_ = Boxed(std::move(alarm));
  Put(finding, adjusted, true, Ripe(), listener);
  Adopt(std::move(broken));
}

// Dates the open break again with all that has come since, and refits.
void RegimeTracker::Review(Listener& listener) {
  Sample adjusted = WithoutSeason(timeline_.Extract(cursor_), model_.profile());
  if (adjusted.size() < kFewestRows) return;
  const bool ripe = Ripe();
  const Finding finding = Investigate(adjusted, *open_, options_->detectors);
  const std::size_t row = finding.estimate.position;
  timeline_.ReviseRegime(timeline_.MomentOf(adjusted.indices[row]), finding.estimate.change);
  adjusted.segments = timeline_.Extract(cursor_).segments;
  const bool scheduled = review_at_ == 0;
  Put(finding, adjusted, false, ripe, listener);
  if (scheduled) Refit();
}

void RegimeTracker::Put(Finding finding, const Sample& adjusted, bool fresh, bool ripe,
                        Listener& listener) {
  const Sequel sequel = listener.OnLead({std::move(finding), adjusted, *open_, fresh, ripe});
  undecided_ = sequel.undecided;
  review_at_ = sequel.review_at;
  if (sequel.closed) open_ = {};
  Rest(sequel.rest);
}

void RegimeTracker::Impose(const Moment& date, Change change) {
  cursor_ = timeline_.CursorAt(history().end(), cursor_);
  if (resting()) MarkWildValues(false);
  timeline_.ImposeRegime({date, date.index, change});
  open_ = {};
  charts_.Reset();
  if (!resting()) Refit();
}

std::int64_t RegimeTracker::PlaceToRewindTo(std::int64_t index) const {
  const std::int64_t floor =
      history().first() + std::max(options_->warmup, 2 * model_.spec().season + 2);
  return timeline_.PlaceToRewindTo(index, floor, confirm());
}

// The state of that time is gone, and a fit to what came before stands in for it.
void RegimeTracker::Rewind(std::int64_t index, const History& values) {
  timeline_.Rewind(index, cursor_);
  for (std::int64_t i = values.first(); i < index; ++i)
    Replace(i, values[i].value, values.Regressors(i));
  if (open_ && open_->regime_start >= timeline_.regime().start.index) open_ = {};
  if (rest_from_ > index) rest_until_ = rest_from_ = 0;
  charts_.Reset();
  undisturbed_until_ = 0;
  Refit();
}

void RegimeTracker::Save(RecordWriter& record) const {
  record(kMonitoring, monitoring_)(kCursor, cursor_)(kRandom, random_)(kTimeline, timeline_);
  if (!monitoring_) return;
  record(kBudget, false_alarm_every_)(kAlarm, open_)(kUndecided, undecided_)(kReviewAt, review_at_);
  record(kRestFrom, rest_from_)(kRestUntil, rest_until_);
  record.With(kFit, [&](ArchiveWriter& fit) { fit(model_, charts_, schedule_); });
}

// The fit can be learnt again from the history, so a release that changes it drops its tag.
void RegimeTracker::Load(RecordReader& record) {
  record(kMonitoring, monitoring_)(kCursor, cursor_)(kRandom, random_)(kTimeline, timeline_);
  record(kBudget, false_alarm_every_)(kAlarm, open_)(kUndecided, undecided_)(kReviewAt, review_at_);
  record(kRestFrom, rest_from_)(kRestUntil, rest_until_);
  ArchiveReader::Require(Consistent());
  if (!monitoring_) return;
  record.With(kFit, [&](ArchiveReader& fit) {
    fit(model_, charts_, schedule_);
    ArchiveReader::Require(model_.regressors() == history().width() &&
                           model_.last_time() <= cursor_.time + 1);
  });
  if (record.Find(kFit)) return;
  Calibrate();
  monitoring_ = false;
  if (FreshSample().size() < kFewestRows) return;
  Refit();
  monitoring_ = true;
}

bool RegimeTracker::Consistent() const {
  const History& kept = history();
  for (std::int64_t index = kept.first(); index < kept.end(); ++index) {
    const auto refused = [](double x) { return RefusalOf(x, Transform::kNone).has_value(); };
    if (RefusalOf(kept[index].value, options_->transform) ||
        std::ranges::any_of(kept.Regressors(index), refused) ||
        (index > kept.first() && kept[index].stamp < kept[index - 1].stamp)) {
      return false;
    }
  }
  return kept.capacity() >= HistoryLength(*options_, 0) && IsIndex(rest_from_) &&
         IsIndex(rest_until_) &&
         (!resting() || (monitoring_ && kept.width() == 0 && cursor_.index == kept.end())) &&
         std::cmp_equal(kept.width(), options_->regressors) &&
         timeline_.transform() == options_->transform &&
         Within(cursor_.time, -kLargestIndex, kLargestIndex) &&
         (!monitoring_ || (cursor_.index > kept.first() && cursor_.index <= kept.end() &&
                           kept.end() - cursor_.index <= kLongestConfirm + 2 &&
                           Within(false_alarm_every_, kShortestRunLength, kLongestRunLength)));
}

}  // namespace breakwatch
