#include "detectors/monitor/expectation.h"

#include <algorithm>

namespace breakwatch {
namespace {

double SeasonAt(const Model& model, double time) {
  const Values profile = model.profile();
  return profile.empty() ? 0 : profile[PhaseOf(time, profile.size())];
}

// Whether the moves of a few minutes are like those an hour before.
bool RepeatsHourly(Values y, std::size_t hour) {
  constexpr double kLeastCorrelation = 0.5;
  const std::size_t minutes = std::max<std::size_t>(hour / 8, 1);
  if (y.size() < 2 * hour) return false;
  std::vector<double> moves(y.size() - minutes);
  for (std::size_t i = 0; i < moves.size(); ++i) moves[i] = y[i + minutes] - y[i];
  const double drift = Mean(moves);
  for (double& move : moves) move -= drift;
  const Values earlier = Values(moves).first(moves.size() - hour);
  const Values later = Values(moves).subspan(hour);
  return Dot(earlier, later) >
         kLeastCorrelation * std::sqrt(SumOfSquares(earlier)) * std::sqrt(SumOfSquares(later));
}

}  // namespace

float Expectation::EffectOn(const Context& series, const History::Entry& next) const {
  return Narrowed(CalendarAt(series, next.stamp, series.timeline().Peek(next)).effect);
}

void Expectation::SuitCalendar(const Context& series) {
  constexpr double kOtherSpacing = 3;
  const Spacing& spacing = series.timeline().spacing();
  const bool wanted = series.timeline().unit() == TimeUnit::kMicrosecond &&
                      !series.options.season && series.options.regressors == 0;
  const double step = wanted ? 1e6 * spacing.SecondsPerStep().value_or(1) : 0;
  if (step <= kOtherSpacing * step_ && step_ <= kOtherSpacing * step) return;
  step_ = step;
  calendar_ = {};
  if (!wanted || !CalendarModel::Serves(step, spacing.regular())) return;
  calendar_ = {step, spacing.regular(),
               series.options.timezone.Clock(series.history().newest().stamp), last_value_};
}

void Expectation::SeekHour(const Context& series) {
  constexpr double kFewestSteps = 20;  // The day has slots enough for fewer.
  const History& history = series.history();
  const double hour = 3600 / series.timeline().spacing().SecondsPerStep().value_or(3600);
  if (!calendar_.LacksHour() || hour < kFewestSteps ||
      2 * hour > static_cast<double>(history.size()))
    return;
  std::vector<double> values;
  for (Timeline::Cursor cursor{history.first()}; cursor.index < history.end();) {
    const std::optional<Point> point = series.timeline().Read(cursor);
    if (point || !values.empty()) values.push_back(point ? point->value : values.back());
  }
  if (!RepeatsHourly(values, std::llround(hour))) return;
  const std::int64_t first = history.end() - std::ssize(values);
  const auto clock = [&](std::int64_t i) {
    return series.options.timezone.Clock(history[i].stamp);
  };
  MinorCycle cycle(3600e6 / hour, clock(first), values.front());
  for (std::int64_t i = first; i < history.end(); ++i) cycle.Observe(clock(i), values[i - first]);
  calendar_.TakeHour(std::move(cycle));
}

// Gives the tracker the kept values from `from` on as the calendar now expects them.
void Expectation::Readjust(const Context& series, std::int64_t from) {
  const History& history = series.history();
  from = std::max(from, history.first());
  std::vector<float> effects;
  for (std::int64_t i = from; i < history.end(); ++i)
    effects.push_back(calendar_.in_use() ? Narrowed(CalendarAt(series, history[i].stamp).effect)
                                         : 0);
  series.tracker.Readjust(from, effects, adjusts_);
}

void Expectation::NoteTurn(const Context& series) {
  const bool adjusts = std::exchange(adjusts_, calendar_.in_use());
  if (adjusts != adjusts_) turn_ = Turn::kNew;
  if (turn_ != Turn::kSame && (adjusts || adjusts_)) {
    settling_ = {};
    former_size_ = size();
    Readjust(series, 0);
  }
  if (const bool by_calendar = adjusts_ || calendar_.noisy();
      by_calendar != series.tracker.by_calendar())
    series.tracker.Readjust(0, {}, by_calendar);
  const int season = series.tracker.model().spec().season;
  if (std::exchange(season_, season) != season) turn_ = Turn::kNew;
  const int manner = series.timeline().manner();
  if (std::exchange(manner_, manner) != manner) turn_ = Turn::kNew;
}

// The channels know nothing of time. A trend goes on during a long gap, and a walk goes on
// wandering, so that only one step's worth of its shock is news.
void Expectation::CarryAcrossGap(const RegimeTracker& tracker, double steps, double error) {
  constexpr double kLongGap = 4;
  if (steps <= kLongGap || calendar_.in_use()) return;
  const Model& model = tracker.model();
  // Of a model that is not borne out, only a steep slope is believed.
  if (tracker.restless() && std::abs(model.baseline().slope()) < model.scorer().scale() / 2) return;
  carried_ += (steps - 1) * model.baseline().slope();
  if (model.spec().form == Form::kDifference && tracker.light_tailed())
    carried_ += error * (1 - 1 / std::sqrt(steps));
  carried_ = Bounded(carried_);
}

void Expectation::CatchUp(const Context& series) {
  const Timeline& timeline = series.timeline();
  const History& history = series.history();
  // If values have been taken back, so is any change of the cycle that they showed. The effects on
  // those that are left tell which size it had.
  if (settling_ && settling_->since() >= history.end()) settling_ = {};
  if (history.end() < learnt_ && adjusts_ && Differ(size(), former_size_)) {
    const std::int64_t since = std::max(history.first(), history.end() - tuning::kLasting);
    double gain = 0;
    for (std::int64_t i = since; i < history.end(); ++i) {
      const Seasonal now = CalendarAt(series, history[i].stamp);
      gain += std::abs(timeline.EffectAt(i) - now.effect) -
              std::abs(timeline.EffectAt(i) - former_size_ * now.profile);
    }
    if (gain > 0) {
      const Sample kept = timeline.Extract(series.tracker.cursor());
      std::vector<double> levels(
          kept.values.begin() + static_cast<std::ptrdiff_t>(kept.RowOf(since)), kept.values.end());
      if (!levels.empty())
        calendar_.Change(QuantileInPlace(levels, 0.5), std::exchange(former_size_, earlier_size_));
    }
  }
  for (Timeline::Cursor cursor{std::max(learnt_, history.first())}; cursor.index < history.end();) {
    const std::int64_t index = cursor.index;
    const std::optional<Point> point = timeline.Read(cursor);
    if (!point) continue;
    last_value_ = point->value + timeline.EffectAt(index);
    SuitCalendar(series);
    if (!calendar_.empty()) {
      calendar_.Observe(series.options.timezone.Clock(history[index].stamp), last_value_,
                        series.options.holidays);
    }
  }
  learnt_ = std::max(learnt_, history.end());
  SuitCalendar(series);
  NoteTurn(series);
}

std::optional<Measure> Expectation::Recall(const Context& series, Timeline::Cursor& cursor) {
  const std::int64_t index = cursor.index;
  const double time = cursor.time;
  const std::optional<Point> point = series.timeline().Read(cursor);
  CarryAcrossGap(series.tracker, cursor.time - time, 0);
  if (!point) return std::nullopt;
  return Measure{point->value - SeasonAt(series.tracker.model(), point->time) - carried_,
                 calendar_.empty() ? 1 : CalendarAt(series, series.history()[index].stamp).spread};
}

Measure Expectation::Observe(const Context& series, Shock& shock, bool disturbed) {
  constexpr std::int64_t kObservationsPerSpacing = 64;
  constexpr std::int64_t kObservationsPerSearch = 2048;
  const Timeline& timeline = series.timeline();
  const History& history = series.history();
  const Model& model = series.tracker.model();
  const std::int64_t index = history.end() - 1;
  if (index % kObservationsPerSpacing == 0) SuitCalendar(series);

  // A value that the transform hides, as at a counter's reset, is taken to repeat the last.
  Timeline::Cursor cursor{index};
  const double last = last_value_;
  const std::optional<Point> point = timeline.Read(cursor);
  if (point) last_value_ = point->value + timeline.EffectAt(index);
  CarryAcrossGap(series.tracker, cursor.time, shock.error);

  Seasonal seasonal;
  if (!calendar_.empty()) {
    const std::int64_t stamp = history.newest().stamp;
    const int edition = calendar_.edition();
    const double swell = calendar_.swell();
    seasonal = index < learnt_ ? CalendarAt(series, stamp)
                               : calendar_.Observe(series.options.timezone.Clock(stamp),
                                                   last_value_, series.options.holidays, disturbed);
    const bool young = 2 * index < kObservationsPerSearch;
    if (index >= learnt_ && index % (young ? kObservationsPerSpacing : kObservationsPerSearch) == 0)
      SeekHour(series);
    if (calendar_.edition() != edition) {
      turn_ = Turn::kShifted;
    } else {
      // The quiet hours are the best known, and must not move because the busy ones have grown.
      carried_ += calendar_.swell() - swell;
    }
    // What a cycle foresaw is no shock, though it is not in use as yet.
    if (seasonal.rival != 0 && std::abs(shock.error) > 2 * model.scorer().scale()) {
      const Seasonal before = CalendarAt(series, history[index - 1].stamp);
      const double foreseen = seasonal.effect + seasonal.rival - before.effect - before.rival;
      const double left = std::max(0.0, (last_value_ - last - foreseen) / shock.error);
      if (left < 0.5) shock = {left * shock.error, 0, shock.walks};
    }
  }
  learnt_ = std::max(learnt_, history.end());
  NoteTurn(series);
  double season = 0;
  if (season_ > 0)
    season = SeasonAt(model, timeline.CursorAt(history.end(), series.tracker.cursor()).time);
  profile_ = adjusts_ ? seasonal.profile : season;
  return {last_value_ - timeline.EffectAt(index) - season - carried_, seasonal.spread};
}

}  // namespace breakwatch
