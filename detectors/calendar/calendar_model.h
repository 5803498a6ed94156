#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "detectors/calendar/holidays.h"
#include "detectors/calendar/minor_cycle.h"
#include "detectors/core/boxed.h"
#include "detectors/core/prefetch.h"

namespace breakwatch {

// What the calendar says of one observation.
struct Seasonal {
  double effect = 0;   // To be taken off the value. Its mean over the cycle is 0.
  double spread = 1;   // Of its slot, as a multiple of the usual one.
  double profile = 0;  // The effect, were the cycle of size 1.
  // What the next longer cycle, which is not in use as yet, would take off besides.
  double rival = 0;
};

// How a series follows the wall clock. It learns a short and a long cycle side by side: the day and
// the week, or for daily and slower data the week and the year. It uses whichever has forecast
// best, if either beats none, and the hour or the month on top of that. Times are microseconds on
// the series' own clock.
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
  bool in_use() const { return used_ > 0 || (minor_ && minor_->in_use()); }
  // Whether the noise follows the short cycle, though the level may not.
  bool noisy() const { return noisy_ || idles_; }
  // Whether values are mostly 0 at this hour, and that is all that it knows of the day.
  bool IdleAt(std::int64_t time) const {
    return used_ == 0 && idles_ && zeros_[HourOf(time)] > 0.5;
  }
  bool follows_hours() const { return !yearly_ && !empty(); }
  // "hour", "day", "week", "month" or "year" for the longest cycle in use, and its length; "" and 0
  // for none.
  std::string_view name() const;
  double period() const;
  // It changes whenever the effects do so all at once.
  int edition() const { return edition_; }

  // Forecasts the observation, and then learns from it.
  Seasonal Observe(std::int64_t time, double value, Holidays holidays = {}, bool disturbed = false);
  // By all that has been learnt. Where nothing is known of a slot, any `value` is expected.
  Seasonal At(std::int64_t time, Holidays holidays = {}, std::optional<double> value = {}) const;
  // Of the cycle in use; see ClockCycle.
  double size() const {
    return used_ > 0 ? cycles_[used_ - 1].size() : in_use() ? minor_->size() : 1;
  }
  double swell() const { return used_ > 0 ? cycles_[used_ - 1].swell() : 0; }
  double scaling() const { return used_ > 0 ? cycles_[used_ - 1].scaling() : 0; }
  // The time in which the cycle in use shows its whole range.
  double turn() const;

  // The hour costs memory, so it is learnt only on request. These say whether to ask.
  bool LacksHour() const { return !minor_ && follows_hours(); }
  void TakeHour(MinorCycle hour);

  // Whether the latest values fit better with the clock an hour ahead or behind, by far.
  bool ClockInDoubt() const {
    return used_ > 0 && std::ranges::any_of(clock_runs_, [](const ClockRun& run) {
             return run.slots > 1 && run.Leaves(tuning::kClockAdvantage);
           });
  }

  // As in Monitor.
  void Prefetch() const { PrefetchBytes<sizeof *this>(this); }
  void PrefetchDeep() const {
    for (const ClockCycle& cycle : cycles_) cycle.Prefetch();
  }

  // Tells it that the series has changed for good; see ClockCycle.
  void Change(double level, double size, std::optional<double> scaling = {});
  // Tells it that the clock is from now on so much further ahead.
  void MoveClock(std::int64_t micros) { origin_ += static_cast<double>(micros); }

  template <typename Archive>
  void Persist(Archive& archive) {
    auto record = Record(archive);
    record(1, cycles_)(2, widths_)(3, origin_)(4, yearly_)(5, used_)(6, edition_);
    record(8, scores_)(9, scored_)(10, clock_runs_)(11, minor_)(12, spread_gain_)(13, jolt_)(
        14, noisy_)(15, zeros_)(16, idles_);
    if constexpr (Archive::kReads) ArchiveReader::Require(Consistent());
  }

 private:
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

  using Places = std::array<double, 2>;  // In each cycle, in slots from the origin.
  struct Forecast {
    std::array<Seasonal, 3> by_cycle;  // With no cycle, the short one and the long one.
    bool known = false;
  };

  static std::size_t HourOf(std::int64_t time) {
    return static_cast<std::size_t>((time / 3'600'000'000 % 24 + 24) % 24);
  }
  bool Consistent() const;
  Places PlacesOf(std::int64_t time, Holidays holidays) const;
  std::optional<double> ProfileAt(std::size_t index, double place) const;
  Forecast ForecastAt(const Places& places) const;
  Seasonal InUse(const Forecast& forecast, const MinorCycle::Part& minor,
                 std::optional<double> value) const;
  void Compare(const Forecast& forecast, double value);
  void JudgeNoise(double jolt, double spread, double memory, double gain);
  void CountZeros(std::size_t hour, bool zero);
  void TakeMinor();
  void FollowClock(double place, double value);

  std::array<ClockCycle, 2> cycles_;
  std::array<double, 2> widths_{1, 1};  // Of their slots.
  double origin_ = 0;                   // The time at which slot 0 of each begins.
  bool yearly_ = false;                 // The long cycle is the year, and lies on top of the short.
  int used_ = 0;                        // 0 for none, 1 for the short cycle, 2 for the long.
  int edition_ = 0;
  Boxed<MinorCycle> minor_;
  std::array<Score, 3> scores_;
  double scored_ = 0;
  bool noisy_ = false;
  bool idles_ = false;
  std::array<float, 24> zeros_{};  // The share of zeros in each hour.
  double jolt_ = 0;                // The mean distance of a value from the last few.
  double spread_gain_ = 0;  // In the mean log likelihood, if the noise follows the short cycle.
  std::array<ClockRun, 2> clock_runs_;  // For the clock an hour behind, and an hour ahead.
};

}  // namespace breakwatch
