// The path of each observation. The other monitor_*.cc files have fits, alarms, revisions and
// storage.

#include "detectors/monitor/monitor.h"

#include <algorithm>
#include <cassert>
#include <limits>
#include <string>

#include "detectors/model/model_plain.h"
#include "detectors/monitor/wild_values.h"

namespace breakwatch {
namespace {

std::size_t FirstCapacity(const MonitorOptions& options) {
  Validate(options);
  return HistoryLength(options, options.season.value_or(0));
}

// Each series needs draws of its own, or all flat ones would raise their false alarms together. Its
// ups and downs provide that, and do not depend on its units.
Random Stirred(Random random, double value, double previous) {
  random.Stir(2 * static_cast<unsigned>(value > previous) +
              static_cast<unsigned>(value < previous));
  return random;
}

}  // namespace

Monitor::Monitor(std::shared_ptr<const MonitorOptions> options, TimeUnit unit, std::int64_t first)
    : options_(std::move(options)), timeline_(*options_, unit, FirstCapacity(*options_), first) {}

std::optional<std::string_view> Monitor::Refusal(double value, Transform transform) {
  constexpr double kLargest = 1e100;  // Sums of squares must stay finite.
  if (!(std::abs(value) <= kLargest)) return "the value is infinite or beyond 1e100";
  if (transform == Transform::kLog && value <= 0) {
    return "the value is not positive, so the log transform cannot take it";
  }
  return std::nullopt;
}

void Monitor::RequireObservable(double value, Values regressors) const {
  if (const auto refusal = Refusal(value, options_->transform)) {
    throw std::invalid_argument(std::string(*refusal));
  }
  const auto refused = [](double x) { return Refusal(x, Transform::kNone).has_value(); };
  if (regressors.size() != history().width() ||
      std::any_of(regressors.begin(), regressors.end(), refused)) {
    throw std::invalid_argument("the regressors must be finite, and as many as the options say");
  }
}

void Monitor::Prefetch() const {
  // A constant, because compilers work the distance out too late to unroll the loop.
  constexpr std::ptrdiff_t kHotBytes = 880;
  const auto* start = static_cast<const char*>(timeline_.hot_start());
  assert(static_cast<const char*>(model_.hot_end()) - start <= kHotBytes);
  PrefetchBytes<kHotBytes>(start);
}

void Monitor::PrefetchDeep() const {
  history().PrefetchNext();
  charts_.PrefetchSpilled();
  model_.PrefetchSpilled();
}

// Deals with an observation of the usual kind, as ObserveAny would. Otherwise it returns false,
// having changed nothing.
[[gnu::always_inline]] inline bool Monitor::ObservePlain(History::Entry now, Events& events) {
  const History::Entry before = history().newest();
  if (!monitoring_ || cursor_.index != history().end() || now.stamp < before.stamp ||
      Refusal(now.value, timeline_.transform())) [[unlikely]] {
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
    RaiseAlarm(cursor_.index - 1, std::nullopt, events);
  }
  if (cursor_.index >= undisturbed_until_) [[unlikely]] {
    KeepSchedule(events);
  }
  return true;
}

[[gnu::flatten]] void Monitor::Observe(std::int64_t stamp, double value, Values regressors,
                                       Events& events) {
  const History::Entry now{stamp, value};
  if (!regressors.empty() || !ObservePlain(now, events)) ObserveAny(now, regressors, events);
}

[[gnu::noinline]] void Monitor::ObserveAny(History::Entry now, Values regressors, Events& events) {
  RequireObservable(now.value, regressors);
  if (!history().empty()) {
    const History::Entry& before = history().newest();
    if (now.stamp < before.stamp) {
      throw std::invalid_argument("the stamp is earlier than the last one");
    }
    random_ = Stirred(random_, now.value, before.value);
  }
  timeline_.Append(now, regressors);

  if (!monitoring_) {
    if (history().size() >= WarmupLength(*options_)) TryToStart(events);
    return;
  }
  while (cursor_.index < history().end() && Step(events)) {
    if (cursor_.index >= undisturbed_until_) KeepSchedule(events);
  }
}

// Reviews the open break or refits the model, if it is time to.
[[gnu::noinline]] void Monitor::KeepSchedule(Events& events) {
  const auto final_review = [&] {
    return reporter_->alarm() == nullptr ? std::numeric_limits<std::int64_t>::max()
                                         : timeline_.regime().start.index + options_->warmup;
  };
  if (cursor_.index >= final_review()) {
    Review(true, events);
  } else if (cursor_.index >= schedule_.due() &&
             (schedule_.Overdue(cursor_.index) || !charts_.Suspicious())) {
    reporter_->awaits_announcement() ? Review(false, events) : Refit();
  }
  undisturbed_until_ = std::min(final_review(), schedule_.due());
}

// Deals with the observation at the cursor, or returns false if that must wait.
bool Monitor::Step(Events& events) {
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
      return ResolveWildValue(*point, forecast, events);
    }
  }
  cursor_ = next;
  Absorb(*point, forecast, events);
  return true;
}

void Monitor::Absorb(const Point& point, const Model::Forecast& forecast, Events& events) {
  const auto [score, classical_alarm] = model_.Absorb(point, forecast, random_);
  const bool alarm = score && charts_.Update(*score, model_.scorer().spread_known());
  if (alarm || classical_alarm) [[unlikely]] {
    RaiseAlarm(cursor_.index - 1, std::nullopt, events);
  }
}

bool Monitor::ResolveWildValue(const Point& point, const Model::Forecast& forecast,
                               Events& events) {
  const std::int64_t wild = cursor_.index;
  std::vector<Point> held;
  std::vector<Timeline::Cursor> after;  // Where reading goes on after each.
  WildOutcome outcome = WildOutcome::kUndecided;
  Timeline::Cursor reader = cursor_;
  while (outcome == WildOutcome::kUndecided && reader.index < history().end()) {
    if (const std::optional<Point> next = timeline_.Read(reader)) {
      held.push_back(*next);
      after.push_back(reader);
      outcome = JudgeWildValue(model_, held, options_->confirm);
    }
  }
  if (outcome == WildOutcome::kUndecided) {
    // Only a run of counter resets can put the answer off; the ring must not overtake the cursor.
    if (history().end() - wild <= options_->confirm + 2) return false;
    outcome = WildOutcome::kOrdinary;
  }

  const bool exact = model_.scorer().exact();
  if (outcome == WildOutcome::kJump) {
    cursor_ = after.back();
    const double limit = model_.scorer().tails().wild;
    RaiseAlarm(wild, Reading{kJumpRule, std::abs(forecast.surprise), limit}, events);
    return true;
  }
  if (outcome == WildOutcome::kOrdinary) {
    cursor_ = after.front();
    Absorb(point, forecast, events);
    return true;
  }

  const std::size_t count = outcome == WildOutcome::kOutlier ? held.size() - 1 : 1;
  events.emplace_back(OutlierEvent{
      .at = timeline_.MomentOf(wild),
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

std::vector<Reading> Monitor::Readings() const {
  std::vector<Reading> readings = charts_.Readings();
  if (model_.classical()) {
    for (const Reading& reading : model_.classical()->Readings()) readings.push_back(reading);
  }
  return readings;
}

MonitorStatus Monitor::Status() const {
  if (!monitoring_) return {.observations = history().end()};
  return {.observations = history().end(),
          .breaks = reporter_->announcements(),
          .monitoring = true,
          .model = model_.spec(),
          .false_alarm_every = false_alarm_every_,
          .regime_start = timeline_.regime().start,
          .level = model_.Level(),
          .slope = model_.baseline().slope(),
          .scale = model_.scorer().exact() ? 0 : model_.scorer().scale(),
          .detectors = Readings()};
}

}  // namespace breakwatch
