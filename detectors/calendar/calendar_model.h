#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "detectors/calendar/cycle.h"
#include "detectors/core/prefetch.h"

namespace breakwatch {

// What the calendar says of one observation.
struct Seasonal {
  double effect = 0;  // To be taken off the value.
  double spread = 0;  // Of its slot, or 0 if all slots count alike.
  // What the next longer cycle, which is not in use as yet, would take off besides.
  double rival = 0;
};

// How a series follows the wall clock. It learns a short and a long cycle side by side: the day and
// the week, or for daily and slower data the week and the year. It uses whichever has forecast
// best, if either beats none. Times are microseconds on the series' own clock.
class CalendarModel {
 public:
  CalendarModel() = default;
  // `step` is the usual time between observations, and the rest describe the first of them.
  CalendarModel(double step, bool regular, std::int64_t time, double value);

  // Months and quarters that come evenly are a season like any other, which the model finds.
  static bool Serves(double step, bool regular) { return !regular || step <= 20 * 86400e6; }
  // Whether a season that lasts so long covers a cycle. Five days span the week of a series that
  // rests.
  static bool Spans(double season, double cycle) { return season >= 0.7 * cycle; }

  bool empty() const { return cycles_[0].empty() && cycles_[1].empty(); }
  bool in_use() const { return used_ > 0; }
  bool follows_hours() const { return !yearly_ && !empty(); }
  // "day", "week" or "year" for the longest cycle in use, and its length; "" and 0 for none.
  std::string_view name() const;
  double period() const;
  // It changes whenever the effects do so all at once.
  int edition() const { return edition_; }

  // Forecasts the observation, and then learns from it.
  Seasonal Observe(std::int64_t time, double value);
  // By all that has been learnt.
  Seasonal At(std::int64_t time) const;
  // Effects less this have a mean of zero.
  double MeanEffect() const;
  // That the effects are measured from, if a cycle is in use.
  double level() const { return cycles_[used_ - 1].level(); }
  double usual_spread() const { return in_use() ? cycles_[used_ - 1].usual_spread() : 0; }

  // Whether the latest values fit better with the clock an hour ahead or behind, by far.
  bool ClockInDoubt() const {
    return in_use() && std::ranges::any_of(clock_runs_, [](const ClockRun& run) {
             return run.slots > 1 && run.Leaves(tuning::kClockAdvantage);
           });
  }

  // As in Monitor.
  void Prefetch() const { PrefetchBytes<sizeof *this>(this); }
  void PrefetchDeep() const {
    for (std::size_t i = 0; i < cycles_.size(); ++i) cycles_[i].Prefetch(visits_[i].count);
  }

  // Tells it that the series has stepped.
  void MoveLevel(double by);
  // Tells it that the clock is from now on so much further ahead.
  void MoveClock(std::int64_t micros) { origin_ += static_cast<double>(micros); }

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(1, cycles_)(2, widths_)(3, origin_)(4, yearly_)(5, used_)(6, edition_)(7, visits_);
    record(8, scores_)(9, scored_)(10, clock_runs_);
    if constexpr (Archive::kReads) ArchiveReader::Require(Consistent());
  }

 private:
  // The values that have come in the current slot of a cycle.
  struct Visit {
    std::int64_t count = 0;  // Of the slot, from the origin.
    double values = 0;
    double sum = 0;
    double scatter = 0;  // Summed, like the values.

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(count, values, sum, scatter);
    }
  };

  // How much the series still swings with a cycle taken off. Index 0 is with none.
  struct Score {
    double fast = 0;
    double slow = 0;
    double lead = 0;  // Of the fast mean over the slow one, which a trend brings.
    double swing = 0;

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(fast, slow, lead, swing);
    }
  };

  // The latest slots, for as long as they have fitted better with the clock shifted.
  struct ClockRun {
    double slots = 0;
    double errors = 0;  // Summed.
    double shifted_errors = 0;

    bool Leaves(double share) const { return shifted_errors < share * errors; }

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(slots, errors, shifted_errors);
    }
  };

  struct Forecast {
    std::array<double, 3> effects{};  // With no cycle, the short one and the long one.
    std::array<double, 3> spreads{};
    bool known = false;
  };

  bool Consistent() const;
  double PlaceOf(std::size_t cycle, std::int64_t time) const;
  std::optional<double> EffectAt(std::size_t index, double place) const;
  Forecast ForecastAt(std::int64_t time) const;
  Seasonal InUse(const Forecast& forecast) const;
  void Gather(std::size_t index, std::int64_t count, double value);
  void Compare(const Forecast& forecast, double value);
  void FollowClock(std::int64_t time, double value);

  std::array<Cycle, 2> cycles_;
  std::array<double, 2> widths_{1, 1};  // Of their slots.
  double origin_ = 0;                   // The time at which slot 0 of each begins.
  bool yearly_ = false;                 // The long cycle is the year, and lies on top of the short.
  int used_ = 0;                        // 0 for none, 1 for the short cycle, 2 for the long.
  int edition_ = 0;
  std::array<Visit, 2> visits_;
  std::array<Score, 3> scores_;
  double scored_ = 0;
  std::array<ClockRun, 2> clock_runs_;  // For the clock an hour behind, and an hour ahead.
};

}  // namespace breakwatch
