#include "config/recurrence.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <sstream>

#include "base/text.h"

namespace breakwatch {
namespace {

using std::chrono::days;
using std::chrono::sys_days;
using std::chrono::year_month_day;

constexpr auto kFrequencies =
    std::to_array<std::string_view>({"daily", "weekly", "monthly", "yearly"});
constexpr auto kWeekdays =
    std::to_array<std::string_view>({"su", "mo", "tu", "we", "th", "fr", "sa"});

// The place of `word` among `names`.
std::size_t OneOf(const auto& names, std::string_view word) {
  const auto found = std::ranges::find(names, word);
  if (found == names.end()) throw std::invalid_argument("is not supported");
  return found - names.begin();
}

int Ordinal(std::string_view word, int least, int most) {
  const double number = ParseNumber(word.substr(word.starts_with('+') ? 1 : 0)).value_or(0);
  if (number != 0 && number == std::floor(number) && number >= least && number <= most)
    return static_cast<int>(number);
  throw std::invalid_argument(fmt::format("needs whole numbers from {} to {}{}", least, most,
                                          least < 0 ? " other than 0" : ""));
}

// Whether `place` names the item at `index` of `size`, counting from the end if it is negative.
bool Names(int place, std::int64_t index, std::int64_t size) {
  return place == index + 1 || place == index - size;
}

bool Allows(const std::vector<int>& places, std::int64_t index, std::int64_t size) {
  return places.empty() ||
         std::ranges::any_of(places, [&](int place) { return Names(place, index, size); });
}

}  // namespace

Recurrence::Recurrence(std::string_view rule) {
  std::istringstream parts{std::string(rule)};
  for (std::string part; std::getline(parts, part, ';');) {
    const std::size_t equals = part.find('=');
    try {
      if (!part.empty()) Read(Lower(Trim(part.substr(0, equals))), part.substr(equals + 1));
    } catch (const std::invalid_argument& error) {
      throw std::invalid_argument(fmt::format("has {}, which {}", Quoted(part), error.what()));
    }
  }
  if (!frequency_) throw std::invalid_argument("has no FREQ");
}

void Recurrence::Read(const std::string& name, const std::string& value) {
  constexpr int kMost = 100000;
  if (value.empty()) throw std::invalid_argument("needs a value");
  std::istringstream words(Lower(value));
  for (std::string word; std::getline(words >> std::ws, word, ',');) {
    if (name == "freq") {
      frequency_ = static_cast<Frequency>(OneOf(kFrequencies, word));
    } else if (name == "interval") {
      interval_ = Ordinal(word, 1, 1000);
    } else if (name == "count") {
      count_ = Ordinal(word, 1, kMost);
    } else if (name == "until") {
      until_ = value;
    } else if (name == "wkst") {
      week_start_ = std::chrono::weekday(OneOf(kWeekdays, word));
    } else if (name == "bymonth") {
      months_.push_back(Ordinal(word, 1, 12));
    } else if (name == "bymonthday") {
      month_days_.push_back(Ordinal(word, -31, 31));
    } else if (name == "byyearday") {
      year_days_.push_back(Ordinal(word, -366, 366));
    } else if (name == "bysetpos") {
      positions_.push_back(Ordinal(word, -366, 366));
    } else if (name == "byday") {
      const std::size_t digits = std::max<std::size_t>(word.size(), 2) - 2;
      weekdays_.push_back({std::chrono::weekday(OneOf(kWeekdays, word.substr(digits))),
                           digits > 0 ? Ordinal(word.substr(0, digits), -53, 53) : 0});
    } else if (name != "byhour" && name != "byminute" && name != "bysecond") {
      throw std::invalid_argument("is not supported");
    }
  }
}

sys_days Recurrence::PeriodStart(sys_days first, int periods) const {
  const year_month_day date(first);
  if (frequency_ == Frequency::kDaily) return first + days(periods);
  if (frequency_ == Frequency::kWeekly)
    return first - (std::chrono::weekday(first) - week_start_) + std::chrono::weeks(periods);
  if (frequency_ == Frequency::kMonthly)
    return (date.year() / date.month() + std::chrono::months(periods)) / 1;
  return (date.year() + std::chrono::years(periods)) / 1 / 1;
}

bool Recurrence::Matches(sys_days day, sys_days first) const {
  const year_month_day date(day);
  if (!Allows(months_, static_cast<unsigned>(date.month()) - 1, 12)) return false;
  const bool yearly = frequency_ == Frequency::kYearly;
  if (weekdays_.empty() && month_days_.empty() && year_days_.empty()) {
    // What the rule leaves open is as on the first day.
    if (frequency_ == Frequency::kDaily) return true;
    if (frequency_ == Frequency::kWeekly) return (day - first).count() % 7 == 0;
    const year_month_day like(first);
    return date.day() == like.day() &&
           (!yearly || !months_.empty() || date.month() == like.month());
  }
  const std::int64_t in_month = static_cast<unsigned>(date.day()) - 1;
  const std::int64_t month =
      static_cast<unsigned>((date.year() / date.month() / std::chrono::last).day());
  const std::int64_t in_year = (day - sys_days(date.year() / 1 / 1)).count();
  const std::int64_t year = date.year().is_leap() ? 366 : 365;
  const auto [index, size] =
      yearly && months_.empty() ? std::pair(in_year, year) : std::pair(in_month, month);
  const std::int64_t before = index / 7;
  const std::int64_t alike = before + 1 + (size - 1 - index) / 7;
  const auto is = [&](const Weekday& wanted) {
    return wanted.day == std::chrono::weekday(day) &&
           (wanted.place == 0 || Names(wanted.place, before, alike));
  };
  return Allows(month_days_, in_month, month) && Allows(year_days_, in_year, year) &&
         (weekdays_.empty() || std::ranges::any_of(weekdays_, is));
}

std::vector<sys_days> Recurrence::Days(sys_days first, sys_days last) const {
  std::vector<sys_days> found{first};
  const auto wanted = [&] { return !count_ || std::ssize(found) < *count_; };
  for (int period = 0; wanted() && PeriodStart(first, period) <= last; period += interval_) {
    std::vector<sys_days> matching;
    const sys_days end = PeriodStart(first, period + 1);
    for (sys_days day = PeriodStart(first, period); day < end; day += days(1)) {
      if (Matches(day, first)) matching.push_back(day);
    }
    for (std::int64_t i = 0; i < std::ssize(matching) && wanted(); ++i) {
      if (matching[i] > first && matching[i] <= last && Allows(positions_, i, std::ssize(matching)))
        found.push_back(matching[i]);
    }
  }
  return found;
}

}  // namespace breakwatch
