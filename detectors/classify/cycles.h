#pragma once

#include <string_view>
#include <vector>

#include "detectors/core/values.h"
#include "detectors/monitor/spacing.h"

namespace breakwatch {

// When an observation was made.
struct Instant {
  double step = 0;         // As in Sample::times.
  std::int64_t clock = 0;  // Microseconds on the series' own clock.
};
using Instants = std::span<const Instant>;

// The cycles of a series in hindsight: profiles that add up to one effect for each instant.
class CycleFit {
 public:
  CycleFit() = default;
  // `origin` is the first instant's clock, and `holidays` must outlive it.
  CycleFit(const Spacing& spacing, std::int64_t origin, std::span<const std::int32_t> holidays);

  // Adds and fits the cycle within the hour, and the day of the month from either end, where they
  // explain more of `y` than chance would.
  void FindHourAndMonth(Instants instants, Values y);
  // Adds the day, week or year that the monitor's calendar ends up following, with no effects as
  // yet. It does not, and returns false, if a season of `period` steps says the same.
  bool FindCalendar(Instants instants, Values y, int period, bool clock_changes);
  void AddSeason(std::vector<double> effects);  // By phase.

  // Takes in what is left of the cycles in the `deviations` of a series that has `gains` times
  // their effects. The effects then have a mean of zero.
  void Improve(Instants instants, Values deviations, Values gains, Values weights);
  double At(const Instant& instant) const;
  std::vector<double> At(Instants instants) const;

  bool empty() const { return profiles_.empty(); }
  // Of the longest cycle. A season of so many steps has no name.
  std::string_view name() const { return empty() ? "" : Longest().name; }
  int steps() const;

 private:
  enum class Index { kStep, kClock, kDayOfMonth, kDaysLeft };
  // Effects at evenly spaced knots, joined by straight lines.
  struct Profile {
    Index index = Index::kClock;
    std::string_view name;
    double period = 0;  // In microseconds.
    std::vector<double> effects;
  };
  struct Place {
    std::size_t knot = 0;
    std::size_t next = 0;
    double share = 0;  // Of the way to the next.
  };
  Place PlaceOf(const Profile& profile, const Instant& instant) const;
  double EffectOf(const Profile& profile, const Instant& instant) const;
  const Profile& Longest() const;
  void FindHour(Instants instants, Values y);
  void FindMonth(Instants instants, Values y);
  // Fits the profile to `y`, and returns by how much it beats chance.
  double Try(Profile& profile, Instants instants, Values y) const;

  double step_ = 1;
  bool regular_ = true;
  std::span<const std::int32_t> holidays_;
  std::int64_t origin_ = 0;
  double mean_ = 0;
  std::vector<Profile> profiles_;
};

}  // namespace breakwatch
