#include "detectors/calendar/calendar_model.h"

#include <algorithm>

#include <utility>
#include "detectors/core/tuning.h"
#include "detectors/core/values.h"

namespace breakwatch {
namespace {

constexpr double kHour = 3600e6;
constexpr double kDay = 24 * kHour;
constexpr double kWeek = 7 * kDay;
constexpr double kYear = 365.2425 * kDay;

constexpr double kMostSlotsInDay = 288;
constexpr double kMostSlotsInYear = 52;
// A finer week than this is kept only once the series has shown that it follows the day.
constexpr std::size_t kMostSlotsInCheapWeek = 336;

std::int64_t Floor(double place) {
  const auto whole = static_cast<std::int64_t>(place);
  return whole - (static_cast<double>(whole) > place ? 1 : 0);
}

Cycle WeekOf(const Cycle& day) {
  return {7 * day.size(), tuning::kLongGain, tuning::kLevelCycles * CountOf(day), day.level()};
}

}  // namespace

CalendarModel::CalendarModel(double step, bool regular, std::int64_t time, double value) {
  // With uneven stamps, slots of one step would often be missed.
  const double wanted = regular ? step : 1.5 * step;
  yearly_ = step > 0.6 * kDay;
  if (!yearly_) {
    const double slots = std::clamp(std::round(kDay / wanted), 2.0, kMostSlotsInDay);
    widths_ = {kDay / slots, kDay / slots};
    cycles_[0] = {static_cast<std::size_t>(slots), tuning::kShortGain, tuning::kLevelCycles * slots,
                  value};
    if (7 * cycles_[0].size() <= kMostSlotsInCheapWeek) cycles_[1] = WeekOf(cycles_[0]);
  } else if (const double slots = std::min(std::round(kYear / wanted), kMostSlotsInYear);
             slots > 3) {
    widths_ = {kDay, kYear / slots};
    if (step < 1.5 * kDay) cycles_[0] = {7, tuning::kShortGain / 2, 7, value};
    cycles_[1] = {static_cast<std::size_t>(slots), tuning::kLongGain, slots / 2, value};
  }
  // One stamp to a slot lies in its middle, clear of jitter. Several share the clock's own slots.
  const double width = widths_[cycles_[0].empty() ? 1 : 0];
  origin_ =
      step > 0.75 * width ? std::fmod(static_cast<double>(time), width) - width / 2 : -step / 2;
}

bool CalendarModel::Consistent() const {
  return Within(widths_[0], 1, kYear) && Within(widths_[1], 1, kYear) &&
         Within(origin_, -kLargestIndex, kLargestIndex) && Within(used_, 0, 2) &&
         (used_ == 0 || !cycles_[used_ - 1].empty()) && Within(edition_, 0, 1e9) &&
         Within(scored_, 0, kLargestIndex);
}

std::string_view CalendarModel::name() const {
  return std::array{"", "day", "week", "year"}[in_use() && yearly_ ? used_ + 1 : used_];
}

double CalendarModel::period() const {
  return std::array{0.0, kDay, kWeek, kYear}[in_use() && yearly_ ? used_ + 1 : used_];
}

// In slots from the origin.
double CalendarModel::PlaceOf(std::size_t cycle, std::int64_t time) const {
  return std::clamp((static_cast<double>(time) - origin_) / widths_[cycle], -kLargestIndex,
                    kLargestIndex);
}

std::optional<double> CalendarModel::EffectAt(std::size_t index, double place) const {
  const Cycle& cycle = cycles_[index];
  if (cycle.empty()) return std::nullopt;
  const std::size_t slot = cycle.SlotOf(Floor(place));
  if (cycle.Knows(slot))
    return cycle.Effect(slot) +
           (place - static_cast<double>(Floor(place)) - 0.5) * cycle.Slope(slot);
  // A slot that has been missed is like the ones around it, if the cycle has come round.
  const std::size_t before = (slot == 0 ? cycle.size() : slot) - 1;
  const std::size_t after = slot + 1 == cycle.size() ? 0 : slot + 1;
  if (!cycle.Knows(before) || !cycle.Knows(after)) return std::nullopt;
  return (cycle.Effect(before) + cycle.Effect(after)) / 2;
}

CalendarModel::Forecast CalendarModel::ForecastAt(std::int64_t time) const {
  Forecast forecast;
  for (std::size_t i = 0; i < cycles_.size(); ++i) {
    forecast.effects[i + 1] = forecast.effects[i];
    forecast.spreads[i + 1] = forecast.spreads[i];
    if (cycles_[i].empty()) continue;
    const double place = PlaceOf(i, time);
    const std::optional<double> effect = EffectAt(i, place);
    if (!effect) continue;
    forecast.effects[i + 1] = *effect + (yearly_ ? forecast.effects[i] : 0);
    if (std::cmp_less(i, used_))
      forecast.spreads[i + 1] = cycles_[i].Spread(cycles_[i].SlotOf(Floor(place)));
    forecast.known = true;
  }
  return forecast;
}

Seasonal CalendarModel::InUse(const Forecast& forecast) const {
  const std::size_t rival = used_ == 0 && !cycles_[0].empty() && cycles_[1].empty() ? 1 : 2;
  return {forecast.effects[used_], forecast.spreads[used_],
          forecast.effects[rival] - forecast.effects[used_]};
}

Seasonal CalendarModel::At(std::int64_t time) const { return InUse(ForecastAt(time)); }

double CalendarModel::MeanEffect() const {
  if (!in_use()) return 0;
  return cycles_[used_ - 1].MeanEffect() + (yearly_ && used_ == 2 ? cycles_[0].MeanEffect() : 0);
}

[[gnu::flatten]] Seasonal CalendarModel::Observe(std::int64_t time, double value) {
  const std::size_t finest = cycles_[0].empty() ? 1 : 0;
  const bool new_slot = Floor(PlaceOf(finest, time)) != visits_[finest].count;
  if (new_slot && in_use() && !yearly_) FollowClock(time, value);
  const Forecast forecast = ForecastAt(time);
  const Seasonal seasonal = InUse(forecast);
  const std::int64_t count = Floor(PlaceOf(0, time));
  Gather(0, count, value);
  Gather(1, yearly_ ? Floor(PlaceOf(1, time)) : count,
         yearly_ ? value - forecast.effects[1] : value);
  if (new_slot && forecast.known) Compare(forecast, value);
  // Where nothing is known of a slot, its value is no news.
  if (in_use() && !forecast.known) return {.effect = value - cycles_[used_ - 1].level()};
  return seasonal;
}

// `count` is that of the slot, from the origin.
inline void CalendarModel::Gather(std::size_t index, std::int64_t count, double value) {
  Cycle& cycle = cycles_[index];
  if (cycle.empty()) return;
  Visit& visit = visits_[index];
  if (count != visit.count && visit.values > 0) {
    cycle.Learn(cycle.SlotOf(visit.count), visit.sum / visit.values, visit.scatter / visit.values);
    visit = {};
  }
  if (visit.values > 0) visit.scatter += std::abs(value - visit.sum / visit.values);
  visit.count = count;
  visit.sum += value;
  ++visit.values;
}

// A cycle is judged by the swings over a few slots that it leaves, since those would pass for
// steps. Their square root keeps a few spikes from deciding.
[[gnu::noinline]] void CalendarModel::Compare(const Forecast& forecast, double value) {
  constexpr double kFastSlots = 4;
  constexpr double kSlowSlots = 32;
  constexpr double kLongCycleHandicap = 1.015;
  constexpr double kIncumbentBonus = 0.975;
  const double slots = CountOf(cycles_[cycles_[0].empty() ? 1 : 0]);
  const double memory = !yearly_ ? 10 * slots : cycles_[0].empty() ? 3 * slots : 2 * kYear / kDay;
  ++scored_;
  std::array<double, 3> swings{};
  const double lead_gain = 1 / std::min(scored_, memory / 3);
  const double swing_gain = 1 / std::min(scored_, memory);
  for (std::size_t i = 0; i < scores_.size(); ++i) {
    Score& score = scores_[i];
    const double adjusted = value - forecast.effects[i];
    if (scored_ == 1) score.fast = score.slow = adjusted;
    score.fast += (adjusted - score.fast) / kFastSlots;
    score.slow += (adjusted - score.slow) / kSlowSlots;
    score.lead += (score.fast - score.slow - score.lead) * lead_gain;
    score.swing +=
        (std::sqrt(std::abs(score.fast - score.slow - score.lead)) - score.swing) * swing_gain;
    swings[i] = i > 0 && cycles_[i - 1].empty() ? HUGE_VAL : score.swing;
  }
  if (scored_ < std::max(slots, kSlowSlots)) return;
  swings[0] *= used_ == 0 && scored_ < 2 * slots && !yearly_ ? tuning::kEarlyCycleAdvantage
                                                             : tuning::kCycleAdvantage;
  swings[2] *= kLongCycleHandicap;
  swings[used_] *= kIncumbentBonus;
  const auto best = static_cast<int>(std::ranges::min_element(swings) - swings.begin());
  if (best == used_ || swings[best] == swings[used_]) return;
  used_ = best;
  clock_runs_ = {};
  ++edition_;
  if (cycles_[1].empty()) cycles_[1] = WeekOf(cycles_[0]);
}

// Without a time zone, summer time moves the whole profile by an hour. A step in the level fits a
// shifted profile too, but only while that rises or only while it falls.
[[gnu::noinline]] void CalendarModel::FollowClock(std::int64_t time, double value) {
  constexpr double kWorthFollowing = 0.8;
  const std::size_t index = used_ - 1;
  const double place = PlaceOf(index, time);
  const double hour = kHour / widths_[index];
  const std::optional<double> effect = hour < 1 ? std::nullopt : EffectAt(index, place);
  if (!effect) return;
  const double deviation = value - cycles_[index].level();
  for (const int side : {0, 1}) {
    const double sign = side == 0 ? -1 : 1;
    ClockRun& run = clock_runs_[side];
    run.errors += std::abs(deviation - *effect);
    run.shifted_errors +=
        std::abs(deviation - EffectAt(index, place + sign * hour).value_or(*effect));
    ++run.slots;
    const bool decided = run.slots >= tuning::kClockDays * CountOf(cycles_[0]);
    if (decided && run.Leaves(tuning::kClockAdvantage)) {
      origin_ -= sign * kHour;
      clock_runs_ = {};
      ++edition_;
      return;
    }
    if (run.slots >= 2 * CountOf(cycles_[0]) || !run.Leaves(kWorthFollowing)) run = {};
  }
}

// A cycle that has yet to come round keeps its level, or the step would become part of its profile.
void CalendarModel::MoveLevel(double by) {
  for (Cycle& cycle : cycles_) {
    if (cycle.usual_spread() > 0) cycle.MoveLevel(by);
  }
}

}  // namespace breakwatch
