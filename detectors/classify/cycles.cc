#include "detectors/classify/cycles.h"

#include <algorithm>
#include <chrono>

#include "detectors/calendar/calendar_model.h"
#include "detectors/calendar/holidays.h"
#include "detectors/classify/noise.h"
#include "detectors/model/sample.h"

namespace breakwatch {
namespace {

constexpr double kHour = 3600e6;
constexpr double kDay = 24 * kHour;
constexpr double kWeek = 7 * kDay;
constexpr double kMonth = 30.44 * kDay;

double SpanOf(Instants instants) {
  return static_cast<double>(instants.back().clock) - static_cast<double>(instants.front().clock);
}

double DayOf(const Instant& instant) {
  return std::floor(static_cast<double>(instant.clock) / kDay);
}

// Takes off the median of the `width` values around each, which follows trends and steps.
void RemoveRunningMedian(std::vector<double>& y, std::size_t width) {
  const std::vector<double> whole = y;
  width = std::min(width, y.size());
  const std::size_t stride = 1 + width / 32;
  double median = 0;
  for (std::size_t t = 0; t < y.size(); ++t) {
    const Values near =
        Values(whole).subspan(std::min(t - std::min(t, width / 2), y.size() - width), width);
    if (t % stride == 0) median = Quantile({near.begin(), near.end()}, 0.5);
    y[t] -= median;
  }
}

// Takes off the median of each group, and returns those.
std::vector<double> RemoveMedians(std::vector<double>& y, const Grouping& groups,
                                  std::size_t count) {
  constexpr std::size_t kFewest = 3;
  Columns members(count);
  for (std::size_t t = 0; t < y.size(); ++t) members[groups[t]].push_back(y[t]);
  std::vector<double> medians;
  for (std::vector<double>& own : members)
    medians.push_back(own.size() < kFewest ? 0 : QuantileInPlace(own, 0.5));
  for (std::size_t t = 0; t < y.size(); ++t) y[t] -= medians[groups[t]];
  return medians;
}

}  // namespace

CycleFit::CycleFit(const Spacing& spacing, std::int64_t origin,
                   std::span<const std::int32_t> holidays)
    : step_(1e6 * spacing.SecondsPerStep().value_or(1)),
      regular_(spacing.regular()),
      holidays_(holidays),
      origin_(origin) {}

// An analysis of variance of the innovations, with the few largest clipped.
double CycleFit::Try(Profile& profile, Instants instants, Values y) const {
  const std::size_t count = profile.effects.size();
  Grouping knots;
  for (const Instant& instant : instants) {
    const Place place = PlaceOf(profile, instant);
    knots.push_back(place.share < 0.5 ? place.knot : place.next);
  }
  std::vector<double> rest(y.begin(), y.end());
  profile.effects = RemoveMedians(rest, knots, count);
  const double rho = std::max(0.0, Autocorrelation(rest));
  std::vector<double> shocks(y.size());
  for (std::size_t t = 1; t < y.size(); ++t) shocks[t] = y[t] - rho * y[t - 1];
  const double tail = 0.25 / static_cast<double>(count);
  const double low = Quantile(shocks, tail);
  const double high = Quantile(shocks, 1 - tail);
  for (double& shock : shocks) shock = std::clamp(shock, low, std::max(low, high));
  const double mean = Mean(shocks);
  std::vector<double> sums(count);
  std::vector<double> sizes(count);
  for (std::size_t t = 0; t < y.size(); ++t) {
    sums[knots[t]] += shocks[t] -= mean;
    ++sizes[knots[t]];
  }
  double explained = 0;
  for (std::size_t k = 0; k < count; ++k) explained += Square(sums[k]) / std::max(1.0, sizes[k]);
  const double left = std::max(SumOfSquares(shocks) - explained, 1e-9 * explained) + 1e-300;
  const double degrees = CountOf(sums) - 1;
  return (CountOf(y) - degrees) * explained / left - BeyondChance(degrees);
}

void CycleFit::FindHour(Instants instants, Values y) {
  constexpr double kFewestHours = 6;
  const double knots = std::min(std::round(kHour / step_), 720.0);
  // The day's own slots, of five minutes, follow what is slower.
  if (knots <= 12 || SpanOf(instants) < kFewestHours * kHour || CountOf(y) < kFewestHours * knots)
    return;
  Profile hour{Index::kClock, "hour", kHour, std::vector<double>(std::llround(knots))};
  std::vector<double> rest(y.begin(), y.end());
  RemoveRunningMedian(rest, std::llround(kHour / step_));
  if (Try(hour, instants, rest) <= 0) return;
  // A shorter season, or a daily event, also shows in the hour, but leaves much of itself behind.
  const double before = SumOfSquares(Differences(rest));
  for (std::size_t t = 0; t < rest.size(); ++t) rest[t] -= EffectOf(hour, instants[t]);
  if (SumOfSquares(Differences(rest)) < 0.9 * before) profiles_.push_back(std::move(hour));
}

void CycleFit::FindMonth(Instants instants, Values y) {
  constexpr double kFewestMonths = 3;
  if (step_ > 1.5 * kDay || SpanOf(instants) < kFewestMonths * kMonth) return;

  std::vector<Instant> days;
  std::vector<double> means;
  Grouping weekdays;
  for (std::size_t start = 0, end = 0; start < y.size(); start = end) {
    while (end < y.size() && DayOf(instants[end]) == DayOf(instants[start])) ++end;
    days.push_back(instants[start]);
    means.push_back(Mean(y.subspan(start, end - start)));
    weekdays.push_back(PhaseOf(DayOf({.clock = WeekClock(instants[start].clock, holidays_)}), 7));
  }
  if (CountOf(days) < kFewestMonths * 20) return;
  RemoveRunningMedian(means, 35);
  RemoveMedians(means, weekdays, 7);
  RemoveRunningMedian(means, 31);
  std::vector<Profile> ends{{Index::kDayOfMonth, "month", kMonth, std::vector<double>(31)},
                            {Index::kDaysLeft, "month", kMonth, std::vector<double>(31)}};
  if (Try(ends[0], days, means) < Try(ends[1], days, means)) std::swap(ends[0], ends[1]);
  for (Profile& end : ends) {
    if (Try(end, days, means) <= 0) return;
    for (std::size_t t = 0; t < days.size(); ++t) means[t] -= EffectOf(end, days[t]);
    profiles_.push_back(std::move(end));
  }
  // The two ends agree in most months, so each has taken some of the other's effects.
  const std::vector<double> ones(days.size(), 1);
  for (int sweep = 0; sweep < 10; ++sweep) {
    const std::vector<double> before = At(days);
    Improve(days, means, ones, ones);
    SubtractMultiple(1, At(days), means);
    SubtractMultiple(-1, before, means);
  }
}

void CycleFit::FindHourAndMonth(Instants instants, Values y) {
  FindMonth(instants, y);
  FindHour(instants, y);
}

bool CycleFit::FindCalendar(Instants instants, Values y, int period, bool clock_changes) {
  constexpr double kFewestCycles = 2;
  if (!CalendarModel::Serves(step_, regular_)) return false;
  CalendarModel calendar(step_, regular_, instants.front().clock, y.front());
  for (std::size_t i = 0; i < y.size(); ++i) calendar.Observe(instants[i].clock, y[i]);
  const double length = calendar.period();
  if (!calendar.in_use() || SpanOf(instants) < kFewestCycles * length) return false;
  const bool shifts =
      (clock_changes && calendar.follows_hours()) || (!holidays_.empty() && length >= kWeek);
  if (CalendarModel::Spans(period * step_, length) && !shifts) return false;

  const bool yearly = length > kWeek;
  const double apart = std::max(regular_ ? step_ : 2 * step_, yearly ? 14 * kDay : kDay / 288);
  profiles_.push_back(
      {Index::kClock, calendar.name(), length,
       std::vector<double>(std::max<std::size_t>(2, std::llround(length / apart)))});
  if (yearly && step_ < 1.5 * kDay)
    profiles_.push_back({Index::kClock, "week", kWeek, std::vector<double>(7)});
  return true;
}

void CycleFit::AddSeason(std::vector<double> effects) {
  if (effects.empty()) return;
  const double period = CountOf(effects) * step_;
  profiles_.push_back({Index::kStep, "", period, std::move(effects)});
}

CycleFit::Place CycleFit::PlaceOf(const Profile& profile, const Instant& instant) const {
  const std::size_t count = profile.effects.size();
  if (profile.index == Index::kStep) return {PhaseOf(instant.step, count)};
  if (profile.index != Index::kClock) {
    using namespace std::chrono;
    const year_month_day date{sys_days{days{std::llround(DayOf(instant))}}};
    const unsigned day{date.day()};
    const unsigned length{(date.year() / date.month() / last).day()};
    return {(profile.index == Index::kDayOfMonth ? day - 1 : length - day) % count};
  }
  const std::int64_t time =
      profile.period == kWeek ? WeekClock(instant.clock, holidays_) : instant.clock;
  const double cycles = (static_cast<double>(time) - static_cast<double>(origin_)) / profile.period;
  const double place = (cycles - std::floor(cycles)) * CountOf(profile.effects) + 1e-6;
  const std::size_t knot = static_cast<std::size_t>(place) % count;
  return {knot, (knot + 1) % count, place - std::floor(place)};
}

// A few rounds of backfitting, which reach least squares where the times fall on the knots.
void CycleFit::Improve(Instants instants, Values deviations, Values gains, Values weights) {
  constexpr int kRounds = 3;
  constexpr double kLeastVisits = 0.5;
  std::vector<double> rest(deviations.begin(), deviations.end());
  std::vector<Place> places(rest.size());
  for (int round = 0; round < kRounds; ++round) {
    for (Profile& profile : profiles_) {
      std::vector<double> moves(profile.effects.size());
      std::vector<double> precisions(moves.size(), 1e-9);
      std::vector<double> visits(moves.size());
      for (std::size_t i = 0; i < rest.size(); ++i) {
        if (round == 0 || profiles_.size() > 1) places[i] = PlaceOf(profile, instants[i]);
        const auto [knot, next, share] = places[i];
        for (const auto& [k, part] : {std::pair{knot, 1 - share}, {next, share}}) {
          moves[k] += part * weights[i] * gains[i] * rest[i];
          precisions[k] += part * weights[i] * Square(gains[i]);
          visits[k] += part;
        }
      }
      for (std::size_t k = 0; k < moves.size(); ++k)
        profile.effects[k] += moves[k] *= std::min(1.0, visits[k] / kLeastVisits) / precisions[k];
      for (std::size_t i = 0; i < rest.size(); ++i)
        rest[i] -=
            gains[i] * std::lerp(moves[places[i].knot], moves[places[i].next], places[i].share);
    }
  }
  mean_ += Mean(At(instants));
}

double CycleFit::EffectOf(const Profile& profile, const Instant& instant) const {
  const auto [knot, next, share] = PlaceOf(profile, instant);
  return std::lerp(profile.effects[knot], profile.effects[next], share);
}

double CycleFit::At(const Instant& instant) const {
  double effect = -mean_;
  for (const Profile& profile : profiles_) effect += EffectOf(profile, instant);
  return effect;
}

std::vector<double> CycleFit::At(Instants instants) const {
  std::vector<double> effects;
  effects.reserve(instants.size());
  for (const Instant& instant : instants) effects.push_back(At(instant));
  return effects;
}

const CycleFit::Profile& CycleFit::Longest() const {
  return *std::ranges::max_element(profiles_, {}, &Profile::period);
}

int CycleFit::steps() const {
  return empty() ? 0 : static_cast<int>(std::min(std::round(Longest().period / step_), 1e9));
}

}  // namespace breakwatch
