#include "detectors/monitor/growth.h"

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>

#include "detectors/monitor/transform.h"

namespace breakwatch {
namespace {

constexpr double kDay = 86'400e6;
constexpr double kYear = 365.25 * kDay;

struct Cadence {
  double length = 0;  // In the unit of the stamps.
  bool kept = true;   // Whether the stamps keep to it, so that a longer gap is a hole.
};

double Between(std::int64_t from, std::int64_t to) {
  return static_cast<double>(to) - static_cast<double>(from);
}

bool OnWeekend(std::int64_t micros) {
  using namespace std::chrono;
  return weekday(floor<days>(sys_time<microseconds>(microseconds(micros)))).iso_encoding() > 5;
}

// Months differ in length, and a month's value may be dated on its last working day.
double InWholeMonths(double gap, TimeUnit unit) {
  constexpr double kMonth = kYear / 12;
  const double whole = std::round(gap / kMonth) * kMonth;
  return unit == TimeUnit::kMicrosecond && whole > 0 && std::abs(gap - whole) < 5 * kDay ? whole
                                                                                         : gap;
}

// The shortest of the latest gaps, since holes only lengthen them.
Cadence CadenceAt(const Past& past, std::int64_t stamp) {
  std::array<double, 12> latest{};
  std::size_t count = 0;
  bool weekends = false;
  for (std::int64_t i = past.end - 1; i >= past.first && count < latest.size(); --i) {
    const std::int64_t before = past.at(i).stamp;
    weekends = weekends || OnWeekend(stamp) || OnWeekend(before);
    latest[count++] = std::max(Between(before, stamp), 1.0);
    stamp = before;
  }
  const std::span gaps(latest.data(), count);
  const double length = InWholeMonths(std::ranges::min(gaps), past.unit);
  const bool trading_days =
      past.unit == TimeUnit::kMicrosecond && std::abs(length / kDay - 1) < 0.1 && !weekends;
  return {length, !trading_days && std::ranges::all_of(gaps, [&](double gap) {
            return std::abs(gap / length - std::round(gap / length)) < 0.25;
          })};
}

// The entry that lies `span` before the stamp, to within half a period.
std::optional<std::int64_t> Find(const Past& past, std::int64_t stamp, double span, double period) {
  const auto excess = [&](std::int64_t i) { return Between(past.at(i).stamp, stamp) - span; };
  std::int64_t found = past.first;
  for (std::int64_t end = past.end; found < end;) {
    const std::int64_t middle = found + (end - found) / 2;
    if (excess(middle) >= period / 2) {
      found = middle + 1;
    } else {
      end = middle;
    }
  }
  if (found == past.end || excess(found) <= -period / 2) return std::nullopt;
  return found;
}

double YearIn(TimeUnit unit) { return *SecondsIn(1, TimeUnit::kYear) / *SecondsIn(1, unit); }

std::optional<std::int64_t> YearBefore(const Past& past, std::int64_t stamp) {
  double span = YearIn(past.unit);
  if (past.unit == TimeUnit::kMicrosecond) {
    using namespace std::chrono;
    const sys_days today = floor<days>(sys_time<microseconds>(microseconds(stamp)));
    const year_month_day date = year_month_day(today) - years(1);
    const sys_days then = date.ok() ? sys_days(date) : sys_days(date.year() / February / last);
    span = static_cast<double>((today - then).count()) * kDay;
  }
  return Find(past, stamp, span, CadenceAt(past, stamp).length);
}

double Percent(double now, double before) { return 100 * (now / before - 1); }
double LogPercent(double now, double before) { return 100 * (std::log(now) - std::log(before)); }

double Unchecked(Transform transform, const History::Entry& now, const Past& past) {
  const auto value = [&](std::optional<std::int64_t> place) {
    return place ? past.at(*place).value : NAN;
  };
  if (transform == Transform::kYearOnYear)
    return Percent(now.value, value(YearBefore(past, now.stamp)));
  const std::optional<std::int64_t> place = PeriodsBefore(past, now.stamp, 1);
  if (!place) return NAN;
  const History::Entry last = past.at(*place);
  if (transform == Transform::kGrowth) return Percent(now.value, last.value);
  if (transform == Transform::kLogGrowth) return LogPercent(now.value, last.value);
  if (transform == Transform::kAnnualisedGrowth) {
    const double year = past.unit == TimeUnit::kMicrosecond ? kYear : YearIn(past.unit);
    const double gap = InWholeMonths(Between(last.stamp, now.stamp), past.unit);
    const double ratio = now.value / last.value;
    return ratio >= 0 && gap > 0 ? Percent(std::pow(ratio, year / gap), 1) : NAN;
  }
  const double before = value(PeriodsBefore(past, now.stamp, 2));
  if (transform == Transform::kSecondDifference) return now.value - 2 * last.value + before;
  const auto growth = transform == Transform::kGrowthChange ? Percent : LogPercent;
  return growth(now.value, last.value) - growth(last.value, before);
}

}  // namespace

std::optional<std::int64_t> PeriodsBefore(const Past& past, std::int64_t stamp, int periods) {
  if (past.end <= past.first) return std::nullopt;
  const Cadence period = CadenceAt(past, stamp);
  if (period.kept) return Find(past, stamp, periods * period.length, period.length);
  return past.end - periods >= past.first ? std::optional(past.end - periods) : std::nullopt;
}

std::optional<double> GrowthOf(Transform transform, const History::Entry& now, const Past& past) {
  if (past.end <= past.first || RefusalOf(past.unit, transform)) return std::nullopt;
  const double value = Unchecked(transform, now, past);
  return RefusalOf(value, Transform::kNone) ? std::nullopt : std::optional(value);
}

std::optional<std::string_view> RefusalOf(TimeUnit unit, Transform transform) {
  if (unit != TimeUnit::kCount ||
      (transform != Transform::kYearOnYear && transform != Transform::kAnnualisedGrowth))
    return std::nullopt;
  return "the series has no times, which year_on_year and annualised_growth need";
}

}  // namespace breakwatch
