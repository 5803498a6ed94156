#include "detectors/calendar/minor_cycle.h"

#include <chrono>

#include "detectors/core/values.h"

namespace breakwatch {
namespace {

constexpr double kHour = 3600e6;
constexpr double kDay = 24 * kHour;
constexpr std::int64_t kDays = 31;

}  // namespace

MinorCycle::MinorCycle(double step, std::int64_t time, double value) : latest_{value, value} {
  constexpr double kMostSlotsInHour = 240;
  constexpr double kLevelDays = 7;
  constexpr double kTurnsScored = 4;
  if (step < kHour / 2) {
    const double slots = std::clamp(std::round(kHour / step), 2.0, kMostSlotsInHour);
    width_ = kHour / slots;
    origin_ = std::fmod(static_cast<double>(time), width_) - width_ / 2;
    cycles_[0] = {static_cast<std::size_t>(slots), tuning::kShortGain / 2, slots / 4, value};
    memory_ = kTurnsScored * kHour / step;
  } else {
    width_ = kDay;
    cycles_.fill({kDays, tuning::kShortGain, kLevelDays, value});
    memory_ = kTurnsScored * kDays * kDay / step;
  }
}

MinorCycle::Counts MinorCycle::CountsAt(std::int64_t time) const {
  using namespace std::chrono;
  constexpr double kFarthestDay = 1e7;
  const double place = std::floor((static_cast<double>(time) - origin_) / width_);
  if (!monthly()) return {static_cast<std::int64_t>(place)};
  const year_month_day date(
      sys_days(days(static_cast<int>(std::clamp(place, -kFarthestDay, kFarthestDay)))));
  const day end = (date.year() / date.month() / last).day();
  return {(date.day() - day(1)).count(), (end - date.day()).count()};
}

// A day is counted from the month's nearer end, unless the other count has proved far steadier.
MinorCycle::Part MinorCycle::Forecast(const Counts& counts) const {
  std::size_t side = monthly() && counts[1] < counts[0] ? 1 : 0;
  const auto slot = [&](std::size_t i) { return cycles_[i].SlotOf(counts[i]); };
  if (monthly() && cycles_[1 - side].Knows(slot(1 - side)) &&
      cycles_[1 - side].Spread(slot(1 - side)) < cycles_[side].Spread(slot(side)) / 2)
    side = 1 - side;
  const ClockCycle& cycle = cycles_[side];
  const double profile = cycle.Knows(slot(side)) ? cycle.Profile(slot(side)) : 0;
  return {cycle.size() * profile, profile};
}

void MinorCycle::Observe(std::int64_t time, double value) {
  constexpr double kLatest = 4;
  const Counts counts = CountsAt(time);
  const std::array adjusted{value, value - Forecast(counts).effect};
  for (std::size_t i = 0; i < cycles_.size() && !cycles_[i].empty(); ++i)
    cycles_[i].Gather(counts[i], value);
  const bool scored = cycles_[0].come_round();
  if (scored) scored_ = std::min(scored_ + 1, memory_);
  for (std::size_t i = 0; i < adjusted.size(); ++i) {
    if (scored) misses_[i] += (std::abs(adjusted[i] - latest_[i]) - misses_[i]) / scored_;
    latest_[i] += (adjusted[i] - latest_[i]) / kLatest;
  }
  if (4 * scored_ >= memory_)
    in_use_ =
        in_use_ ? misses_[1] <= misses_[0] : misses_[1] < tuning::kCycleAdvantage * misses_[0];
}

void MinorCycle::Change(double level, double size, std::optional<double> scaling) {
  for (ClockCycle& cycle : cycles_) {
    if (cycle.come_round()) cycle.Change(level, in_use_ ? size : cycle.size(), scaling);
  }
}

}  // namespace breakwatch
