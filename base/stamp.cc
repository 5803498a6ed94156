#include "base/stamp.h"

#include <date/date.h>
#include <fmt/format.h>

#include <array>
#include <charconv>

#include "base/text.h"

namespace breakwatch {
namespace {

constexpr std::int64_t kSecond = 1'000'000;
constexpr std::int64_t kDay = 86'400 * kSecond;
constexpr int kLastYear = 9999;

// The difference of any two counters must fit in 64 bits.
constexpr std::int64_t kLargestCounter = std::int64_t{1} << 61;

std::int64_t MicrosOf(const date::year_month_day& day) {
  return date::sys_days(day).time_since_epoch().count() * kDay;
}

std::int64_t MonthStart(std::int64_t month) {
  return MicrosOf(date::year(static_cast<int>(month / 12)) / static_cast<int>(month % 12 + 1) / 1);
}

date::year_month_day DateOf(std::int64_t micros) {
  return date::floor<date::days>(
      date::sys_time<std::chrono::microseconds>(std::chrono::microseconds(micros)));
}

// Reads a stamp's fields from left to right.
class Scanner {
 public:
  explicit Scanner(std::string_view text) : rest_(text) {}

  bool Done() const { return rest_.empty(); }
  bool Skip(std::string_view any_of) {
    if (Done() || any_of.find(rest_[0]) == std::string_view::npos) return false;
    rest_.remove_prefix(1);
    return true;
  }
  // Exactly `count` digits, making a number from `least` to `most`.
  std::optional<int> Digits(std::size_t count, int least, int most) {
    if (rest_.size() < count) return std::nullopt;
    int value = 0;
    for (const char digit : rest_.substr(0, count)) {
      if (digit < '0' || digit > '9') return std::nullopt;
      value = 10 * value + (digit - '0');
    }
    if (value < least || value > most) return std::nullopt;
    rest_.remove_prefix(count);
    return value;
  }

 private:
  std::string_view rest_;
};

// HH:MM[:SS[.fraction]][Z or an offset], as microseconds from midnight UTC.
std::optional<std::int64_t> ParseTimeOfDay(Scanner& in) {
  const auto hour = in.Digits(2, 0, 23);
  const auto minute = in.Skip(":") ? in.Digits(2, 0, 59) : std::nullopt;
  const auto second = in.Skip(":") ? in.Digits(2, 0, 60) : 0;
  if (!hour || !minute || !second) return std::nullopt;
  std::int64_t micros = ((*hour * 60 + *minute) * 60 + *second) * kSecond;
  if (in.Skip(".,")) {
    for (std::int64_t place = kSecond / 10; const auto digit = in.Digits(1, 0, 9); place /= 10) {
      micros += *digit * place;
    }
  }
  const int sign = in.Skip("+") ? 1 : in.Skip("-") ? -1 : 0;
  if (sign != 0) {
    const auto hours = in.Digits(2, 0, 23);
    const auto minutes = in.Skip(":") || !in.Done() ? in.Digits(2, 0, 59) : 0;
    if (!hours || !minutes) return std::nullopt;
    micros -= kSecond * sign * (*hours * 60 + *minutes) * 60;
  } else {
    in.Skip("Zz");
  }
  return in.Done() ? std::optional(micros) : std::nullopt;
}

std::optional<Stamp> ParseDate(std::string_view text) {
  Scanner in(text);
  const auto year = in.Digits(4, 0, kLastYear);
  if (!year) return std::nullopt;
  const bool dash = in.Skip("- ");
  if (in.Skip("Qq")) {
    const auto quarter = in.Digits(1, 1, 4);
    if (!quarter || !in.Done()) return std::nullopt;
    return Stamp{Calendar::kQuarter, *year * 4 + *quarter - 1};
  }
  const auto month = in.Skip("Mm") || dash ? in.Digits(2, 1, 12) : std::nullopt;
  if (!month) return std::nullopt;
  if (in.Done()) return Stamp{Calendar::kMonth, *year * 12 + *month - 1};
  const auto day = in.Skip("-") ? in.Digits(2, 1, 31) : std::nullopt;
  if (!day) return std::nullopt;
  const date::year_month_day whole = date::year(*year) / *month / *day;
  if (!whole.ok()) return std::nullopt;
  if (in.Done()) return Stamp{Calendar::kDay, MicrosOf(whole)};
  const auto time = in.Skip("Tt ") ? ParseTimeOfDay(in) : std::nullopt;
  return time ? StampOfMicros(MicrosOf(whole) + *time) : std::nullopt;
}

std::optional<TickRange> MicrosIn(const Stamp& stamp) {
  if (stamp.calendar == Calendar::kInstant) return TickRange{stamp.ticks, stamp.ticks};
  if (stamp.calendar == Calendar::kDay) return TickRange{stamp.ticks, stamp.ticks + kDay - 1};
  const bool year = stamp.calendar == Calendar::kCounter;
  if (year && (stamp.ticks < 0 || stamp.ticks > kLastYear)) return std::nullopt;
  const int months = year ? 12 : stamp.calendar == Calendar::kQuarter ? 3 : 1;
  return TickRange{MonthStart(stamp.ticks * months), MonthStart((stamp.ticks + 1) * months) - 1};
}

}  // namespace

std::optional<Stamp> ParseStamp(std::string_view text) {
  text = Trim(text);
  std::int64_t counter = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), counter);
  if (error != std::errc()) return std::nullopt;
  if (end != text.data() + text.size()) return ParseDate(text);
  if (counter > kLargestCounter || counter < -kLargestCounter) return std::nullopt;
  return Stamp{Calendar::kCounter, counter};
}

std::optional<Stamp> StampOfMicros(std::int64_t micros) {
  static const TickRange known{MonthStart(0), MonthStart(std::int64_t{12} * (kLastYear + 1)) - 1};
  if (micros < known.first || micros > known.last) return std::nullopt;
  return Stamp{Calendar::kInstant, micros};
}

std::string FormatStamp(const Stamp& stamp) {
  const std::int64_t ticks = stamp.ticks;
  if (stamp.calendar == Calendar::kCounter) return std::to_string(ticks);
  if (stamp.calendar == Calendar::kQuarter)
    return fmt::format("{:04}-Q{}", ticks / 4, ticks % 4 + 1);
  if (stamp.calendar == Calendar::kMonth) {
    return fmt::format("{:04}-{:02}", ticks / 12, ticks % 12 + 1);
  }
  const date::year_month_day day = DateOf(ticks);
  std::string text =
      fmt::format("{:04}-{:02}-{:02}", static_cast<int>(day.year()),
                  static_cast<unsigned>(day.month()), static_cast<unsigned>(day.day()));
  if (stamp.calendar == Calendar::kDay) return text;
  const std::int64_t micros = ticks - MicrosOf(day);
  const std::int64_t seconds = micros / kSecond;
  text += fmt::format("T{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
  if (micros % 1000 != 0) return text + fmt::format(".{:06}Z", micros % kSecond);
  if (micros % kSecond != 0) return text + fmt::format(".{:03}Z", micros % kSecond / 1000);
  return text + "Z";
}

std::string_view Describe(Calendar calendar) {
  constexpr std::array<std::string_view, 5> kNames{"a year or counter", "a quarter", "a month",
                                                   "a date", "a date and time"};
  return kNames[static_cast<std::size_t>(calendar)];
}

std::optional<TickRange> TicksIn(const Stamp& stamp, Calendar calendar) {
  if (stamp.calendar == calendar) return TickRange{stamp.ticks, stamp.ticks};
  const std::optional<TickRange> range = MicrosIn(stamp);
  if (!range || calendar == Calendar::kInstant) return range;
  const auto tick = [&](std::int64_t micros) -> std::int64_t {
    const date::year_month_day day = DateOf(micros);
    if (calendar == Calendar::kDay) return MicrosOf(day);
    const int month = static_cast<int>(day.year()) * 12 +
                      static_cast<int>(static_cast<unsigned>(day.month())) - 1;
    return month / (calendar == Calendar::kCounter ? 12 : calendar == Calendar::kQuarter ? 3 : 1);
  };
  return TickRange{tick(range->first), tick(range->last)};
}

bool Period::Contains(const Stamp& stamp) const {
  const auto start = TicksIn(from, stamp.calendar);
  const auto end = TicksIn(to, stamp.calendar);
  return start && end && start->first <= stamp.ticks && stamp.ticks <= end->last;
}

std::optional<Period> ParsePeriod(std::string_view text) {
  const std::size_t dots = text.find("..");
  const auto from = ParseStamp(text.substr(0, dots));
  const auto to = dots == std::string_view::npos ? from : ParseStamp(text.substr(dots + 2));
  if (!from || !to || !Period{*from, *to}.Contains(*from)) return std::nullopt;
  return Period{*from, *to};
}

std::string FormatPeriod(const Period& period) {
  return FormatStamp(period.from) + ".." + FormatStamp(period.to);
}

}  // namespace breakwatch
