#include "detectors/monitor/expectation.h"

#include <algorithm>

namespace breakwatch {

void Expectation::SuitCalendar(const Timeline& timeline, const MonitorOptions& options) {
  constexpr double kOtherSpacing = 3;
  const Spacing& spacing = timeline.spacing();
  const bool wanted =
      timeline.unit() == TimeUnit::kMicrosecond && !options.season && options.regressors == 0;
  const double step = wanted ? 1e6 * spacing.SecondsPerStep().value_or(1) : 0;
  if (step <= kOtherSpacing * step_ && step_ <= kOtherSpacing * step) return;
  step_ = step;
  if (calendar_.in_use()) turn_ = Turn::kNew;
  calendar_ = {};
  if (!wanted || !CalendarModel::Serves(step, spacing.regular())) return;
  calendar_ = {step, spacing.regular(), options.timezone.Clock(timeline.history().newest().stamp),
               last_value_};
}

Measure Expectation::Adjust(const Seasonal& seasonal) const {
  const double usual = calendar_.usual_spread();
  const double spread = seasonal.spread > 0 && usual > 0 ? seasonal.spread / usual : 1;
  return {last_value_ - seasonal.effect - carried_, std::clamp(spread, 0.01, 100.0)};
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

void Expectation::CatchUp(const RegimeTracker& tracker, const MonitorOptions& options) {
  const Timeline& timeline = tracker.timeline();
  const History& history = timeline.history();
  for (Timeline::Cursor cursor{std::max(learnt_, history.first())}; cursor.index < history.end();) {
    const std::int64_t stamp = history[cursor.index].stamp;
    const std::optional<Point> point = timeline.Read(cursor);
    if (!point) continue;
    last_value_ = point->value;
    SuitCalendar(timeline, options);
    if (!calendar_.empty()) calendar_.Observe(options.timezone.Clock(stamp), last_value_);
  }
  learnt_ = std::max(learnt_, history.end());
  SuitCalendar(timeline, options);
  const int season = calendar_.in_use() ? 0 : tracker.model().spec().season;
  if (std::exchange(season_, season) != season) turn_ = Turn::kNew;
}

std::optional<Measure> Expectation::Recall(const RegimeTracker& tracker,
                                           const MonitorOptions& options,
                                           Timeline::Cursor& cursor) {
  const std::int64_t stamp = tracker.timeline().history()[cursor.index].stamp;
  const double time = cursor.time;
  const std::optional<Point> point = tracker.timeline().Read(cursor);
  CarryAcrossGap(tracker, cursor.time - time, 0);
  if (!point) return std::nullopt;
  last_value_ = point->value;
  if (calendar_.in_use()) return Adjust(calendar_.At(options.timezone.Clock(stamp)));
  const Values profile = tracker.model().profile();
  return Adjust({profile.empty() ? 0 : profile[PhaseOf(point->time, profile.size())]});
}

Measure Expectation::Observe(const RegimeTracker& tracker, const MonitorOptions& options,
                             Shock& shock) {
  constexpr std::int64_t kObservationsPerSpacing = 64;
  const Timeline& timeline = tracker.timeline();
  const History& history = timeline.history();
  const Model& model = tracker.model();
  const std::int64_t index = history.end() - 1;
  if (index % kObservationsPerSpacing == 0) SuitCalendar(timeline, options);

  // A value that the transform hides, as at a counter's reset, is taken to repeat the last.
  Timeline::Cursor cursor{index};
  const double last = last_value_;
  if (const std::optional<Point> point = timeline.Read(cursor)) last_value_ = point->value;
  CarryAcrossGap(tracker, cursor.time, shock.error);

  Seasonal seasonal;
  if (!calendar_.empty()) {
    const std::int64_t time = options.timezone.Clock(history.newest().stamp);
    const int edition = calendar_.edition();
    const bool in_use = calendar_.in_use();
    seasonal = index >= learnt_ ? calendar_.Observe(time, last_value_) : calendar_.At(time);
    if (calendar_.edition() != edition)
      turn_ = calendar_.in_use() == in_use ? Turn::kShifted : Turn::kNew;
    // The model knows nothing of the clock, so what a cycle foresaw is no shock.
    if (std::abs(shock.error) > 2 * model.scorer().scale()) {
      const Seasonal before = calendar_.At(options.timezone.Clock(history[index - 1].stamp));
      const double in_use = seasonal.effect - before.effect;
      for (const double foreseen : {in_use, in_use + seasonal.rival - before.rival}) {
        const double left = std::max(0.0, (last_value_ - last - foreseen) / shock.error);
        if (foreseen != 0 && left < 0.5) shock = {left * shock.error, 0, shock.walks};
      }
    }
  }
  learnt_ = std::max(learnt_, history.end());
  const int season = calendar_.in_use() ? 0 : model.spec().season;
  if (std::exchange(season_, season) != season) turn_ = Turn::kNew;
  if (season > 0) {
    const double time = timeline.CursorAt(history.end(), tracker.cursor()).time;
    seasonal.effect = model.profile()[PhaseOf(time, model.profile().size())];
  }
  return Adjust(seasonal);
}

}  // namespace breakwatch
