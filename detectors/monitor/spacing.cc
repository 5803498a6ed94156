#include "detectors/monitor/spacing.h"

#include <algorithm>
#include <array>

#include <chrono>
#include "detectors/core/scratch.h"
#include "detectors/core/vectorised.h"

namespace breakwatch {
namespace {

constexpr std::int64_t kDay = 86'400'000'000;
constexpr double kDaysPerYear = 365.2425;

// Days since Monday 1969-12-29, as whole weeks and the day of the week, on a clock that is `ahead`
// of UTC.
std::pair<std::int64_t, std::int64_t> WeekAndDay(std::int64_t micros, std::int64_t ahead) {
  const double days =
      std::floor((static_cast<double>(micros) + static_cast<double>(ahead)) / kDay) + 3;
  const double weeks = std::floor(days / 7);
  return {static_cast<std::int64_t>(weeks), static_cast<std::int64_t>(days - 7 * weeks)};
}

std::int64_t WeekdayCount(std::int64_t micros, std::int64_t ahead) {
  const auto [week, day] = WeekAndDay(micros, ahead);
  return 5 * week + std::min<std::int64_t>(day, 4);
}

// A clock on which daily stamps leave out the weekend, if there is one. The stamps lie near its
// noon, so that neither jitter nor summer time moves them to another day, and their own day may be
// the one before or after UTC's.
std::optional<std::int64_t> ClockOfWeekdays(const History& history, std::int64_t end) {
  const std::int64_t time_of_day = (history[end - 1].stamp % kDay + kDay) % kDay;
  for (const int days : {0, 1, -1}) {
    const std::int64_t ahead = kDay / 2 - time_of_day + days * kDay;
    std::int64_t i = history.first();
    while (i < end && WeekAndDay(history[i].stamp, ahead).second < 5) ++i;
    if (i == end) return ahead;
  }
  return std::nullopt;
}

// A month's last day leads to the other month's last.
std::int64_t MonthsAfter(std::int64_t micros, int count) {
  using namespace std::chrono;
  const sys_time<microseconds> time{microseconds(micros)};
  const sys_days midnight = floor<days>(time);
  const year_month_day date(midnight);
  const year_month month = date.year() / date.month() + months(count);
  const bool at_end =
      date.day() == (date.year() / date.month() / last).day() || !(month / date.day()).ok();
  const sys_days later = at_end ? sys_days(month / last) : sys_days(month / date.day());
  return (later + (time - midnight)).time_since_epoch().count();
}

bool Near(double value, double target) { return std::abs(value / target - 1) < 0.1; }

// The most common of the short gaps. Taking a low quantile first keeps it right when many
// observations are missing.
double UsualGap(Values gaps) {
  const double least =
      -LargestOver(0, gaps.size(), -HUGE_VAL, [=](std::size_t i) { return -gaps[i]; });
  if (least == LargestMagnitude(gaps)) return least;
  Scratch alike(gaps.size());
  std::copy(gaps.begin(), gaps.end(), alike.begin());
  const double low = QuantileInPlace(alike, 0.2);
  std::erase_if(alike, [&](double gap) { return gap <= 0.7 * low || gap >= 1.4 * low; });
  return alike.empty() ? least : QuantileInPlace(alike, 0.5);
}

}  // namespace

Spacing::Spacing(const History& history, std::int64_t end, TimeUnit unit) : unit_(unit) {
  // Where the gaps are all alike, one stands for the rest.
  const std::int64_t listed = history.even_gap() ? std::min(end, history.first() + 2) : end;
  std::vector<double> gaps;
  gaps.reserve(static_cast<std::size_t>(std::max<std::int64_t>(listed - history.first(), 0)));
  for (std::int64_t i = history.first(), previous = 0; i < listed; ++i) {
    const std::int64_t stamp = history[i].stamp;
    if (i > history.first() && stamp > previous)
      gaps.push_back(static_cast<double>(stamp - previous));
    previous = stamp;
  }
  if (gaps.empty()) return;
  // Taken from the first, the mean of equal gaps has no rounding error however many are listed.
  mean_gap_ = gaps[0] + SumOver(0, gaps.size(), [gap = gaps.data()](std::size_t i) {
                          return gap[i] - gap[0];
                        }) / CountOf(gaps);
  step_ = UsualGap(gaps);
  usual_ = std::llround(step_);

  if (unit == TimeUnit::kMicrosecond) {
    for (const double months : {1, 3, 6, 12}) {
      const double length = months / 12 * kDaysPerYear * kDay;
      if (Near(step_, length)) step_ = length;
    }
    if (const auto ahead = Near(step_, kDay) ? ClockOfWeekdays(history, end) : std::nullopt) {
      weekdays_ = true;
      clock_ahead_ = *ahead;
    }
  }

  constexpr double kJitter = 0.25;
  constexpr double kRegularShare = 0.85;
  const double whole = SumOver(0, gaps.size(), [gap = gaps.data(), step = step_](std::size_t i) {
    const double steps = gap[i] / step;
    const double nearest = steps + kRounder - kRounder;
    return std::abs(steps - Larger(1, nearest)) <= kJitter ? 1.0 : 0.0;
  });
  regular_ = whole >= kRegularShare * CountOf(gaps);
  if (!regular_) {
    step_ = mean_gap_;
    usual_ = -1;
  }
}

double Spacing::UnusualSteps(std::int64_t from, std::int64_t to) const {
  constexpr double kLongestGap = 1e9;  // Time must keep the precision to count single steps.
  const double steps = std::min(static_cast<double>(to - from) / step_, kLongestGap);
  if (!regular_) return to > from ? steps : 1;
  if (weekdays_)
    return std::max(1.0, static_cast<double>(WeekdayCount(to, clock_ahead_) -
                                             WeekdayCount(from, clock_ahead_)));
  return std::max(1.0, std::round(steps));
}

std::int64_t Spacing::After(std::int64_t stamp, int steps) const {
  constexpr double kLatestTime = 2.5e17;  // Before the year 10000.
  const double latest = unit_ == TimeUnit::kMicrosecond ? kLatestTime : 4e18;
  const double span = steps * step_;
  if (std::abs(static_cast<double>(stamp)) + 1.5 * span > latest) return stamp;
  if (weekdays_) {
    const std::int64_t day = std::min<std::int64_t>(WeekAndDay(stamp, clock_ahead_).second, 4);
    return stamp + (steps + 2 * ((day + steps) / 5)) * kDay;
  }
  const double months = 12 * step_ / (kDaysPerYear * kDay);
  if (unit_ == TimeUnit::kMicrosecond && regular_ && months > 0.9 &&
      std::abs(months - std::round(months)) < 1e-6) {
    return MonthsAfter(stamp, steps * static_cast<int>(std::round(months)));
  }
  return stamp + std::llround(span);
}

int Spacing::CalendarPeriod() const {
  if (!regular_ || unit_ == TimeUnit::kCount || unit_ == TimeUnit::kYear) return 0;
  if (weekdays_) return 5;
  double cycle = unit_ == TimeUnit::kQuarter ? 4 : 12;
  if (unit_ == TimeUnit::kMicrosecond) {
    cycle = Near(step_, kDay) ? 7.0 * kDay : step_ < kDay ? kDay : kDaysPerYear * kDay;
  }
  constexpr double kLongest = 1e6;
  const double period = std::round(cycle / step_);
  return period >= 2 && period <= kLongest ? static_cast<int>(period) : 0;
}

std::optional<double> SecondsIn(double ticks, TimeUnit unit) {
  if (unit == TimeUnit::kCount) return std::nullopt;
  constexpr double kYear = kDaysPerYear * 86400;
  constexpr std::array kSeconds{0.0, kYear, kYear / 4, kYear / 12, 1e-6};
  return ticks * kSeconds[static_cast<std::size_t>(unit)];
}

}  // namespace breakwatch
