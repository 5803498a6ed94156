#include "detectors/classify/clock_season.h"

#include <algorithm>

#include "detectors/calendar/calendar_model.h"

namespace breakwatch {

std::optional<ClockSeason> ClockSeason::Find(std::span<const std::int64_t> times, Values y,
                                             const Spacing& spacing) {
  constexpr double kDay = 86400e6;
  constexpr double kFewestCycles = 2;
  const double step = 1e6 * spacing.SecondsPerStep().value_or(1);
  if (!CalendarModel::Serves(step, spacing.regular())) return std::nullopt;
  CalendarModel calendar(step, spacing.regular(), times.front(), y.front());
  for (std::size_t i = 0; i < y.size(); ++i) calendar.Observe(times[i], y[i]);
  const double period = calendar.period();
  const double span = static_cast<double>(times.back()) - static_cast<double>(times.front());
  if (!calendar.in_use() || span < kFewestCycles * period) return std::nullopt;

  ClockSeason season;
  season.name_ = calendar.name();
  season.follows_hours_ = calendar.follows_hours();
  season.step_ = step;
  season.origin_ = times.front();
  const bool yearly = period > 7 * kDay;
  const double apart =
      std::max(spacing.regular() ? step : 2 * step, yearly ? 14 * kDay : kDay / 288);
  season.profiles_.push_back(
      {period, std::vector<double>(std::max<std::size_t>(2, std::llround(period / apart)))});
  if (yearly && step < 1.5 * kDay) season.profiles_.push_back({7 * kDay, std::vector<double>(7)});
  return season;
}

ClockSeason::Place ClockSeason::PlaceOf(const Profile& profile, std::int64_t time) const {
  const double cycles = (static_cast<double>(time) - static_cast<double>(origin_)) / profile.period;
  const double place = (cycles - std::floor(cycles)) * CountOf(profile.effects) + 1e-6;
  const std::size_t knot = static_cast<std::size_t>(place) % profile.effects.size();
  return {knot, (knot + 1) % profile.effects.size(), place - std::floor(place)};
}

// A few rounds of backfitting, which reach least squares where the times fall on the knots.
void ClockSeason::Improve(std::span<const std::int64_t> times, Values deviations) {
  constexpr int kRounds = 4;
  constexpr double kLeastWeight = 0.5;
  std::vector<double> rest(deviations.begin(), deviations.end());
  for (int round = 0; round < kRounds; ++round) {
    for (Profile& profile : profiles_) {
      std::vector<double> moves(profile.effects.size());
      std::vector<double> weights(moves.size());
      for (std::size_t i = 0; i < rest.size(); ++i) {
        const auto [knot, next, share] = PlaceOf(profile, times[i]);
        moves[knot] += (1 - share) * rest[i];
        weights[knot] += 1 - share;
        moves[next] += share * rest[i];
        weights[next] += share;
      }
      for (std::size_t k = 0; k < moves.size(); ++k)
        profile.effects[k] += moves[k] /= std::max(weights[k], kLeastWeight);
      for (std::size_t i = 0; i < rest.size(); ++i) {
        const auto [knot, next, share] = PlaceOf(profile, times[i]);
        rest[i] -= std::lerp(moves[knot], moves[next], share);
      }
    }
  }
}

double ClockSeason::At(std::int64_t time) const {
  double effect = 0;
  for (const Profile& profile : profiles_) {
    const auto [knot, next, share] = PlaceOf(profile, time);
    effect += std::lerp(profile.effects[knot], profile.effects[next], share);
  }
  return effect;
}

int ClockSeason::steps() const {
  return static_cast<int>(std::min(std::round(profiles_.front().period / step_), 1e9));
}

bool ClockSeason::SpannedBy(int period) const {
  return CalendarModel::Spans(period * step_, profiles_.front().period);
}

}  // namespace breakwatch
