#include "detectors/monitor/regime_tracker.h"

#include <algorithm>
#include <cassert>
#include <limits>
#include <tuple>
#include <utility>

#include "detectors/model/model_plain.h"
#include "detectors/monitor/screening.h"
#include "detectors/monitor/wild_values.h"
#include "detectors/sequential/calibration.h"
#include "detectors/sequential/run_lengths.h"

namespace breakwatch {
namespace {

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

void RegimeTracker::SetOptions(const MonitorOptions& options) {
  const MonitorOptions& old = *std::exchange(options_, &options);
  const bool charts =
      std::tie(old.false_alarm_every, old.false_alarm_seconds, old.detectors) !=
      std::tie(options.false_alarm_every, options.false_alarm_seconds, options.detectors);
  if (!charts &&
      std::tie(old.warmup, old.history, old.model, old.lags, old.season) ==
          std::tie(options.warmup, options.history, options.model, options.lags, options.season))
    return;
  timeline_.SetCapacity(
      std::max(history().capacity(), HistoryLength(options, options.season.value_or(0))));
  if (!monitoring_) return;
  if (charts) Calibrate();
  Refit();
}

void RegimeTracker::Prefetch() const {
  // A constant, because compilers work the distance out too late to unroll the loop.
  constexpr std::ptrdiff_t kHotBytes = 1024;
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
[[gnu::always_inline]] inline bool RegimeTracker::ObservePlain(History::Entry now, float effect,
                                                               Tracking& out) {
  const History::Entry before = history().newest();
  if (!monitoring_ || cursor_.index != history().end() || !timeline_.NextIsPlain()) [[unlikely]] {
    return false;
  }
  Timeline::Cursor next = cursor_;
  const std::optional<double> value = timeline_.ReadValue(next, now, before);
  if (!value) [[unlikely]] {
    return false;
  }
  Random random = Stirred(random_, now.value, before.value);
  Model::Miss miss;
  const std::optional<double> score = model_.AbsorbPlain(*value - effect, next.time, random, &miss);
  if (!score) [[unlikely]] {
    return false;
  }

  random_ = random;
  cursor_ = next;
  timeline_.Append(now, {}, effect);
  out.shock = ShockOf(miss);
  Chart(*score, false, out);
  if (cursor_.index >= undisturbed_until_) [[unlikely]] {
    KeepSchedule(out);
  }
  return true;
}

[[gnu::flatten]] void RegimeTracker::Observe(History::Entry now, Values regressors, float effect,
                                             Tracking& out) {
  if (!regressors.empty() || !ObservePlain(now, effect, out))
    ObserveAny(now, regressors, effect, out);
}

// Where the model has been borne out, its Gaussian tails say how rare a shock is. The limit is
// that of a jump, and the rarity grows as a Student tail's would.
Shock RegimeTracker::ShockOf(const Model::Miss& miss) const {
  constexpr double kDegrees = 8;
  const Tails& tails = model_.scorer().tails();
  const double excess = std::abs(miss.surprise) / tails.jump;
  const bool known = excess > 1 && tails.gaussian && !restless();
  return {miss.error, known ? false_alarm_every_ * std::pow(std::min(excess, 1e6), kDegrees) : 0,
          model_.spec().form == Form::kDifference};
}

// The multiple of its threshold at which a chart is as rare as the budget asks.
double RegimeTracker::Bar() const {
  return std::max(1.0, dispersion_.factor() * (light_tailed() ? 1 : tuning::kHeavyBar) * leniency_);
}

// A chart that stays past its threshold, and never reaches the bar, shows that the model is stale.
inline void RegimeTracker::Chart(double score, bool classical_alarm, Tracking& out) {
  const bool past = charts_.Update(score, model_.scorer().spread_known());
  if (cursor_.index > learnt_) dispersion_.Observe(charts_.Evidence());
  if (!past && !classical_alarm) [[likely]] {
    strayed_ = 0;
    return;
  }
  if (charts_.Excess() > Bar() || ChartByHandAlarms()) {
    RaiseAlarm(cursor_.index - 1, std::nullopt, out);
  } else if (++strayed_ >= tuning::kStaleModel) {
    strayed_ = 0;
    ResetCharts();
    Refit();
  }
}

// The first year gives no year-on-year rates, so it does not count while there is room for more.
static bool WarmedUp(const Timeline& timeline, std::int64_t length) {
  const History& history = timeline.history();
  if (history.size() < length) return false;
  if (timeline.transform() != Transform::kYearOnYear ||
      std::cmp_greater_equal(history.size(), history.capacity()))
    return true;
  constexpr double kWeeks52 = 364 * 86400;
  const double span = static_cast<double>(history[history.end() - length].stamp) -
                      static_cast<double>(history[history.first()].stamp);
  return SecondsIn(span, timeline.unit()).value_or(kWeeks52) >= kWeeks52;
}

[[gnu::noinline]] void RegimeTracker::ObserveAny(History::Entry now, Values regressors,
                                                 float effect, Tracking& out) {
  if (!history().empty()) random_ = Stirred(random_, now.value, history().newest().value);
  timeline_.Append(now, regressors, effect);

  if (!monitoring_) {
    if (WarmedUp(timeline_, WarmupLength(*options_))) Start(out);
    return;
  }
  Timeline::Cursor newest = timeline_.CursorAt(history().end() - 1, cursor_);
  if (const std::optional<Point> point = timeline_.Read(newest)) {
    Model::Forecast forecast;
    model_.Predict(*point, forecast);
    out.shock = ShockOf({model_.Displacement(forecast), forecast.surprise});
  }
  while (cursor_.index < history().end() && Step(out)) {
    if (cursor_.index >= undisturbed_until_) KeepSchedule(out);
  }
}

// An alarm stays open until its regime is a warm-up long, and while fresh values may bear it out.
std::int64_t RegimeTracker::ReviewDue() const {
  if (!open_) return std::numeric_limits<std::int64_t>::max();
  const Timeline::Regime& regime = timeline_.regime();
  return std::max(regime.start.index + options_->warmup,
                  regime.believed ? 0 : open_->latest + tuning::kLongestTrial + 2);
}

// Reviews the open break or refits the model, if it is time to.
[[gnu::noinline]] void RegimeTracker::KeepSchedule(Tracking& out) {
  if (cursor_.index >= ReviewDue()) {
    Review(out);
  } else if (cursor_.index >= schedule_.due() &&
             (schedule_.Overdue(cursor_.index) ||
              !(charts_.Suspicious() ||
                (scores_ && 2 * scores_->statistic() > ScoreReading().threshold)))) {
    open_&& curving_ ? Review(out) : Refit();
  }
  undisturbed_until_ = std::min(ReviewDue(), schedule_.due());
}

// Deals with the observation at the cursor, or returns false if that must wait.
bool RegimeTracker::Step(Tracking& out) {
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
      return ResolveWildValue(*point, forecast, out);
    }
  }
  cursor_ = next;
  Absorb(*point, forecast, out);
  return true;
}

void RegimeTracker::Absorb(const Point& point, const Model::Forecast& forecast, Tracking& out) {
  const auto [score, classical_alarm] = model_.Absorb(point, forecast, random_);
  if (!score) return;
  const std::size_t width = point.regressors.size();
  if (width > 0 && options_->detectors.Has(Detector::kPage)) {
    if (!scores_) scores_ = Boxed(ScoreCharts());
    scores_->Update(*score, Values(forecast.row.columns).subspan(model_.spec().lags, width));
    const Reading reading = ScoreReading();
    if (reading.statistic > Bar() * reading.threshold)
      return RaiseAlarm(cursor_.index - 1, std::nullopt, out);
  }
  Chart(*score, classical_alarm, out);
}

Reading RegimeTracker::ScoreReading() const {
  const double rate = tuning::kScoreShare / (false_alarm_every_ * options_->regressors);
  return {kScoreRule, scores_->statistic(), PageThreshold(ScoreCharts::kShift, rate)};
}

bool RegimeTracker::ResolveWildValue(const Point& point, const Model::Forecast& forecast,
                                     Tracking& out) {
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
    // Hidden values put the answer off, but the ring must not overtake the cursor.
    if (history().end() - wild <= std::max<std::int64_t>(confirm() + 2, history().size() / 4))
      return false;
    outcome = WildOutcome::kOrdinary;
  }

  const bool exact = model_.scorer().exact();
  if (outcome != WildOutcome::kOrdinary && wild >= learnt_) dispersion_.Note(tuning::kWildPeak);
  if (outcome == WildOutcome::kJump) {
    cursor_ = after.back();
    const double limit = model_.scorer().tails().wild;
    RaiseAlarm(wild, Reading{kJumpRule, std::abs(forecast.surprise), limit}, out);
    return true;
  }
  if (outcome == WildOutcome::kOrdinary) {
    cursor_ = after.front();
    Absorb(point, forecast, out);
    return true;
  }

  const std::size_t count = outcome == WildOutcome::kOutlier ? held.size() - 1 : 1;
  // The user is told of the value as it came, with its cycle on and in its own mode.
  const double working = timeline_.ReadWorking(cursor_).value_or(point.value);
  const double expected = model_.Expected(point) + (working - point.value);
  out.outliers.push_back(
      {.at = timeline_.MomentOf(wild),
       .count = static_cast<int>(count),
       .value = options_->transform == Transform::kLog ? history()[wild].value : working,
       .expected = InUserUnits(expected, Change::kLevel, options_->transform),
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
  if (scores_) readings.push_back(ScoreReading());
  if (model_.classical()) {
    for (const Reading& reading : model_.classical()->Readings()) readings.push_back(reading);
  }
  return readings;
}

// While a series is young, the charts take it for a random walk if it might be one. It is described
// without that caution.
ModelSpec RegimeTracker::Description() const {
  constexpr std::int64_t kInDoubt = 100;  // Observations.
  constexpr double kCaution = 3;          // What the scores hold against a level, roughly.
  ModelSpec spec = model_.spec();
  if (spec.form == Form::kDifference && model_.scorer().exact() && !options_->model) {
    spec.form = model_.baseline().slope() == 0 ? Form::kLevel : Form::kTrend;
  } else if (spec.form == Form::kDifference && !options_->model && history().end() < kInDoubt) {
    const Sample sample = timeline_.Extract(cursor_);
    if (sample.size() < kFewestRows) return spec;
    double least = HUGE_VAL;
    for (const Form form : {Form::kDifference, Form::kLevel, Form::kTrend}) {
      const Choice choice = ChooseModel(
          sample,
          {.form = form, .lags = options_->lags, .season = spec.season, .reconsider = false});
      const double score = choice.score - (form == Form::kLevel ? kCaution : 0);
      if (score >= least) continue;
      least = score;
      spec.form = form;
      spec.lags = choice.spec.lags;
    }
  }
  return spec;
}

// Sets the spikes of the warm-up aside, and begins a regime at each of its jumps.
void RegimeTracker::MarkWildValues() {
  const Sample sample = timeline_.Extract(cursor_);
  const Screening found = Screen(sample.values, sample.noise);
  const int season = options_->season.value_or(0);
  for (const std::size_t row : found.spikes) timeline_.MarkOutlier(sample.indices[row]);
  timeline_.AcceptRecurringOutliers(season, false);
  for (const std::size_t row : found.jumps) {
    if (season == 0) timeline_.BeginRegime({.start = timeline_.MomentOf(sample.indices[row])});
  }
}

void RegimeTracker::Start(Tracking& out) {
  cursor_.index = history().end();
  if (FreshSample().size() < kFewestRows) return;
  MarkWildValues();
  Calibrate();
  const Sample screened = FreshSample();
  if (const auto row = modeller().FindEarlyBreak(screened)) {
    timeline_.BeginRegime({.start = timeline_.MomentOf(screened.indices[*row])});
  }
  Refit();
  monitoring_ = true;
  out.ready = true;
}

// A generous budget can afford a model that is a little wrong.
void RegimeTracker::SetLeniency() {
  leniency_ = std::pow(std::min(1.0, false_alarm_every_ / MonitorOptions().false_alarm_every),
                       tuning::kLeniency);
}

void RegimeTracker::Calibrate() {
  constexpr double kHalfADay = 43200;
  const std::optional<double> spacing = timeline_.spacing().SecondsPerObservation();
  const std::optional<double> duration = options_->false_alarm_seconds;
  false_alarm_every_ =
      duration && spacing
          ? std::round(std::clamp(*duration / *spacing, kShortestRunLength, kLongestRunLength))
          : options_->false_alarm_every;
  SetLeniency();
  if (spacing && *spacing < kHalfADay) dispersion_.Doubt();
  const DetectorOptions& detectors = options_->detectors;
  const bool scored = options_->regressors > 0 && detectors.Has(Detector::kPage) &&
                      false_alarm_every_ < kLongestRunLength / 2;
  scores_ = {};
  charts_ = DetectorBank(
      detectors, CalibrateThresholds(
                     detectors, false_alarm_every_ / (1 - (scored ? tuning::kScoreShare : 0))));
}

Modeller RegimeTracker::modeller() const {
  return {*options_,
          false_alarm_every_,
          timeline_.spacing().CalendarPeriod(),
          monitoring_ ? std::optional(model_.spec()) : std::nullopt,
          cursor_.index,
          by_calendar_ ? 0 : options_->season};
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

void RegimeTracker::Impose(const Moment& date, Change change) {
  cursor_ = timeline_.CursorAt(history().end(), cursor_);
  timeline_.ImposeRegime({date, date.index, change});
  open_ = {};
  ResetCharts();
  Refit();
}

void RegimeTracker::SetAside(std::int64_t from, std::int64_t to) {
  const Timeline::Regime& regime = timeline_.regime();
  if (regime.believed || regime.start.index + 2 < from || from <= history().first()) return;
  cursor_ = timeline_.CursorAt(history().end(), cursor_);
  timeline_.Reconsider(from - 2);
  for (std::int64_t index = from; index < to; ++index) timeline_.MarkOutlier(index);
  open_ = {};
  ResetCharts();
  Refit();
}

void RegimeTracker::Readjust(std::int64_t from, std::span<const float> effects, bool by_calendar) {
  by_calendar_ = by_calendar;
  for (std::size_t i = 0; i < effects.size(); ++i)
    timeline_.SetEffect(from + static_cast<std::int64_t>(i), effects[i]);
  cursor_ = timeline_.CursorAt(history().end(), cursor_);
  timeline_.Reconsider(from);
  if (timeline_.regime().believed) open_ = {};
  ResetCharts();
  Refit();
}

std::int64_t RegimeTracker::PlaceToRewindTo(std::int64_t index) const {
  const std::int64_t floor =
      history().first() + std::max(options_->warmup, 2 * model_.spec().season + 2);
  return timeline_.PlaceToRewindTo(index, floor, confirm());
}

// The state of that time is gone, and a fit to what came before stands in for it.
void RegimeTracker::Rewind(std::int64_t index, const History& values) {
  learnt_ = std::max(learnt_, cursor_.index);
  timeline_.Rewind(index, cursor_);
  for (std::int64_t i = values.first(); i < index; ++i)
    Replace(i, values[i].value, values.Regressors(i));
  if (open_ && open_->regime_start >= timeline_.regime().start.index) open_ = {};
  ResetCharts();
  undisturbed_until_ = 0;
  Refit();
}

}  // namespace breakwatch
