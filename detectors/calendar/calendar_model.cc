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
constexpr double kMonth = kYear / 12;

constexpr double kMostSlotsInDay = 288;
constexpr double kMostSlotsInYear = 52;
// A finer week than this is kept only once the series has shown that it follows the day.
constexpr std::size_t kMostSlotsInCheapWeek = 336;

std::int64_t Floor(double place) {
  const auto whole = static_cast<std::int64_t>(place);
  return whole - (static_cast<double>(whole) > place ? 1 : 0);
}

double SlotsIn(const ClockCycle& cycle) { return static_cast<double>(cycle.slots()); }

ClockCycle WeekOf(const ClockCycle& day) {
  return {7 * day.slots(), tuning::kLongGain, tuning::kLevelCycles * SlotsIn(day), day.level()};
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
    if (7 * cycles_[0].slots() <= kMostSlotsInCheapWeek) cycles_[1] = WeekOf(cycles_[0]);
  } else if (const double slots = std::min(std::round(kYear / wanted), kMostSlotsInYear);
             slots > 3) {
    widths_ = {kDay, kYear / slots};
    if (step < 1.5 * kDay) cycles_[0] = {7, tuning::kShortGain / 2, 7, value};
    cycles_[1] = {static_cast<std::size_t>(slots), tuning::kLongGain, slots / 2, value};
  }
  if (step > 0.9 * kHour && step < 1.5 * kDay) minor_ = Boxed(MinorCycle(step, time, value));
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
  const double length = period();
  return length == kYear    ? "year"
         : length == kMonth ? "month"
         : length == kWeek  ? "week"
         : length == kDay   ? "day"
         : length == kHour  ? "hour"
                            : "";
}

double CalendarModel::period() const {
  const double major =
      std::array{0.0, kDay, kWeek, kYear}[used_ > 0 && yearly_ ? used_ + 1 : used_];
  return std::max(major, !minor_ || !minor_->in_use() ? 0 : minor_->monthly() ? kMonth : kHour);
}

double CalendarModel::turn() const { return follows_hours() && used_ > 0 ? kDay : period(); }

CalendarModel::Places CalendarModel::PlacesOf(std::int64_t time, Holidays holidays) const {
  const auto place = [&](std::size_t cycle, std::int64_t clock) {
    return std::clamp((static_cast<double>(clock) - origin_) / widths_[cycle], -kLargestIndex,
                      kLargestIndex);
  };
  const double in_week = place(0, WeekClock(time, holidays));
  return {in_week, yearly_ ? place(1, time) : in_week};
}

std::optional<double> CalendarModel::ProfileAt(std::size_t index, double place) const {
  const ClockCycle& cycle = cycles_[index];
  if (cycle.empty()) return std::nullopt;
  const std::size_t slot = cycle.SlotOf(Floor(place));
  if (cycle.Knows(slot))
    return cycle.Profile(slot) +
           (place - static_cast<double>(Floor(place)) - 0.5) * cycle.Slope(slot);
  // A slot that has been missed is like the ones around it, if the cycle has come round.
  const std::size_t before = (slot == 0 ? cycle.slots() : slot) - 1;
  const std::size_t after = slot + 1 == cycle.slots() ? 0 : slot + 1;
  if (!cycle.Knows(before) || !cycle.Knows(after)) return std::nullopt;
  return (cycle.Profile(before) + cycle.Profile(after)) / 2;
}

CalendarModel::Forecast CalendarModel::ForecastAt(const Places& places) const {
  Forecast forecast;
  for (std::size_t i = 0; i < cycles_.size(); ++i) {
    const ClockCycle& cycle = cycles_[i];
    Seasonal& own = forecast.by_cycle[i + 1] = forecast.by_cycle[i];
    const std::optional<double> profile = ProfileAt(i, places[i]);
    if (!profile) continue;
    own.profile = *profile + (yearly_ ? own.profile : 0);
    own.effect = cycle.size() * *profile + (yearly_ ? own.effect : 0);
    const double spread = cycle.Spread(cycle.SlotOf(Floor(places[i])));
    own.spread = spread > 0 && cycle.usual_spread() > 0 && cycle.size() > 0
                     ? std::clamp(spread / cycle.usual_spread(), 0.01, 100.0)
                     : 1;
    forecast.known = true;
  }
  return forecast;
}

Seasonal CalendarModel::InUse(const Forecast& forecast, const MinorCycle::Part& minor,
                              std::optional<double> value) const {
  const std::size_t rival = used_ == 0 && !cycles_[0].empty() && cycles_[1].empty() ? 1 : 2;
  Seasonal seasonal = forecast.by_cycle[used_];
  seasonal.rival = forecast.by_cycle[rival].effect - seasonal.effect;
  if (used_ == 0 && noisy_) seasonal.spread = forecast.by_cycle[1].spread;
  seasonal.effect += minor.effect;
  seasonal.profile += minor.profile;
  if (used_ > 0 && !forecast.known && value) seasonal.effect = *value - cycles_[used_ - 1].level();
  return seasonal;
}

Seasonal CalendarModel::At(std::int64_t time, Holidays holidays,
                           std::optional<double> value) const {
  return InUse(ForecastAt(PlacesOf(time, holidays)), minor_ ? minor_->At(time) : MinorCycle::Part(),
               value);
}

[[gnu::flatten]] Seasonal CalendarModel::Observe(std::int64_t time, double value, Holidays holidays,
                                                 bool disturbed) {
  const std::size_t finest = cycles_[0].empty() ? 1 : 0;
  const Places places = PlacesOf(time, holidays);
  const bool new_slot = Floor(places[finest]) != cycles_[finest].visiting();
  const Forecast forecast = ForecastAt(places);
  const MinorCycle::Part minor = minor_ ? minor_->At(time) : MinorCycle::Part();
  const Seasonal seasonal = InUse(forecast, minor, value);
  const double own = value - minor.effect;
  if (!cycles_[0].empty()) cycles_[0].Gather(Floor(places[0]), own, disturbed && used_ == 1);
  if (!cycles_[1].empty())
    cycles_[1].Gather(Floor(places[1]), yearly_ ? own - forecast.by_cycle[1].effect : own,
                      disturbed && used_ == 2);
  if (new_slot && used_ > 0 && !yearly_) FollowClock(places[0], own);
  if (new_slot && forecast.known) Compare(forecast, own);
  if (new_slot && !yearly_) CountZeros(HourOf(time), value == 0);
  if (minor_) {
    const bool used = minor_->in_use();
    minor_->Observe(time, value - seasonal.effect + minor.effect);
    if (minor_->in_use() != used) TakeMinor();
  }
  return seasonal;
}

void CalendarModel::TakeHour(MinorCycle hour) {
  minor_ = Boxed(std::move(hour));
  if (minor_->in_use()) TakeMinor();
}

// The cycles that are not in use have been learning what is now taken off, so they start again.
[[gnu::noinline]] void CalendarModel::TakeMinor() {
  ++edition_;
  for (std::size_t i = used_; i < cycles_.size(); ++i) cycles_[i].Forget(minor_->level());
  if (used_ == 0) scored_ = spread_gain_ = 0;
}

// By Laplace's likelihood of the distance from the last few values. One wild value must not decide.
void CalendarModel::JudgeNoise(double jolt, double spread, double memory, double gain) {
  constexpr double kLeastGain = 0.1;
  constexpr double kLargestVote = 8;
  if (jolt_ > 0) {
    const double vote = jolt / jolt_ * (1 - 1 / spread) - Log(spread);
    spread_gain_ += (std::clamp(vote, -kLargestVote, kLargestVote) - spread_gain_) / memory;
    noisy_ = spread_gain_ > (noisy_ ? 0 : kLeastGain);
  }
  jolt_ += (jolt - jolt_) * gain;
}

// A series idles by the clock if some hours mostly have zeros, and several hardly ever.
void CalendarModel::CountZeros(std::size_t hour, bool zero) {
  constexpr std::ptrdiff_t kFewestBusyHours = 4;
  const double two_days = std::max(SlotsIn(cycles_[0]) / 12, 4.0);
  zeros_[hour] += static_cast<float>(((zero ? 1.0 : 0.0) - zeros_[hour]) / two_days);
  if (hour > 0) return;
  const auto busy = [](float share) { return share < 0.05; };
  idles_ =
      std::ranges::max(zeros_) > 0.5 && std::ranges::count_if(zeros_, busy) >= kFewestBusyHours;
}

// A cycle is judged by the swings over a few slots that it leaves, since those would pass for
// steps. Their square root keeps a few spikes from deciding.
[[gnu::noinline]] void CalendarModel::Compare(const Forecast& forecast, double value) {
  constexpr double kFastSlots = 4;
  constexpr double kSlowSlots = 32;
  constexpr double kLongCycleHandicap = 1.015;
  constexpr double kIncumbentBonus = 0.975;
  const double slots = SlotsIn(cycles_[cycles_[0].empty() ? 1 : 0]);
  const double memory = !yearly_ ? 10 * slots : cycles_[0].empty() ? 3 * slots : 2 * kYear / kDay;
  ++scored_;
  std::array<double, 3> swings{};
  const double lead_gain = 1 / std::min(scored_, memory / 3);
  const double swing_gain = 1 / std::min(scored_, memory);
  for (std::size_t i = 0; i < scores_.size(); ++i) {
    Score& score = scores_[i];
    const double adjusted = value - forecast.by_cycle[i].effect;
    if (scored_ == 1) score.fast = score.slow = adjusted;
    if (i == 0)
      JudgeNoise(std::abs(adjusted - score.fast), forecast.by_cycle[1].spread,
                 std::clamp(scored_, 2 * slots, memory), swing_gain);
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
[[gnu::noinline]] void CalendarModel::FollowClock(double place, double value) {
  constexpr double kWorthFollowing = 0.8;
  const std::size_t index = used_ - 1;
  const double hour = kHour / widths_[index];
  const std::optional<double> effect = hour < 1 ? std::nullopt : ProfileAt(index, place);
  if (!effect || cycles_[index].size() == 0) return;
  const double deviation = (value - cycles_[index].level()) / cycles_[index].size();
  for (const int side : {0, 1}) {
    const double sign = side == 0 ? -1 : 1;
    ClockRun& run = clock_runs_[side];
    run.errors += std::abs(deviation - *effect);
    run.shifted_errors +=
        std::abs(deviation - ProfileAt(index, place + sign * hour).value_or(*effect));
    ++run.slots;
    // Less than a whole day may leave out the very edges that would tell against it.
    const bool decided = run.slots >= SlotsIn(cycles_[0]);
    if (decided && run.Leaves(tuning::kClockAdvantage)) {
      origin_ -= sign * kHour;
      clock_runs_ = {};
      ++edition_;
      return;
    }
    if (run.slots >= 2 * SlotsIn(cycles_[0]) || !run.Leaves(kWorthFollowing)) run = {};
  }
}

// What is a change to the day may be only the weekend. So a longer cycle goes on as it was if it
// has yet to come round, or if it foresaw the change. Its size may then differ from the day's, so
// it follows a later change in proportion.
void CalendarModel::Change(double level, double size, std::optional<double> scaling) {
  const double step = used_ > 0 ? level - cycles_[used_ - 1].level() : 0;
  const double former = used_ > 0 ? cycles_[used_ - 1].size() : 0;
  for (std::size_t i = 0; i < cycles_.size() && used_ > 0; ++i) {
    ClockCycle& cycle = cycles_[i];
    if (std::cmp_less(i, used_)) {
      cycle.Change(cycle.level() + step, size, scaling);
    } else if (cycle.come_round() && cycle.miss() / step > 0.5) {
      cycle.Change(cycle.level() + step, former > 0 ? cycle.size() / former * size : size, scaling);
    }
  }
  if (minor_) minor_->Change(level, size, scaling);
}

}  // namespace breakwatch
