#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "detectors/core/values.h"
#include "detectors/monitor/spacing.h"

namespace breakwatch {

// A cycle of the calendar, in hindsight. Times are microseconds on the series' own clock.
class ClockSeason {
 public:
  // The cycle that the monitor's calendar ends up following, with no effects as yet.
  static std::optional<ClockSeason> Find(std::span<const std::int64_t> times, Values y,
                                         const Spacing& spacing);

  // Takes in what is left of the cycle in the deviations from the series' segments.
  void Improve(std::span<const std::int64_t> times, Values deviations);
  double At(std::int64_t time) const;

  std::string_view name() const { return name_; }
  bool follows_hours() const { return follows_hours_; }
  int steps() const;  // In the cycle.
  // Whether a season of so many steps says the same.
  bool SpannedBy(int period) const;

 private:
  // Effects at evenly spaced knots, joined by straight lines.
  struct Profile {
    double period = 0;
    std::vector<double> effects;
  };
  struct Place {
    std::size_t knot = 0;
    std::size_t next = 0;
    double share = 0;  // Of the way to the next.
  };
  Place PlaceOf(const Profile& profile, std::int64_t time) const;

  std::string_view name_;
  bool follows_hours_ = false;
  double step_ = 1;
  std::int64_t origin_ = 0;
  std::vector<Profile> profiles_;  // The longest first.
};

}  // namespace breakwatch
