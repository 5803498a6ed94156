#include "daemon/tables/cell_time.h"

#include <array>
#include <chrono>

#include "base/text.h"
#include "daemon/tables/row.h"

namespace breakwatch::tables {
namespace {

constexpr std::size_t kLongestTime = 64;
constexpr std::int64_t kHour = 3'600'000'000;
constexpr std::int64_t kDay = 24 * kHour;

// A date as up to three numbers and one word, such as 2020, Q and 1.
struct Parts {
  // The kinds in order: Y for four digits, n for one or two, M for a month's name, w for a word.
  std::string shape;
  std::array<int, 3> numbers{};
  std::string word;
  int month = 0;
};

bool IsLetter(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || static_cast<unsigned char>(c) >= 0x80;
}

std::optional<Parts> SplitDate(std::string_view text) {
  constexpr std::string_view kFillers =
      "st|nd|rd|th|of|de|年|月|日|년|월|일|mon|tue|wed|thu|fri|sat|sun|"
      "monday|tuesday|wednesday|thursday|friday|saturday|sunday";
  Parts parts;
  std::size_t count = 0;
  for (std::size_t i = 0; i < text.size();) {
    const std::size_t start = i;
    if (IsDigit(text[i])) {
      if (count == parts.numbers.size()) return std::nullopt;
      int& number = parts.numbers[count++];
      for (; i < text.size() && IsDigit(text[i]); ++i) {
        if (i - start == 4) return std::nullopt;
        number = 10 * number + (text[i] - '0');
      }
      if (i - start == 3) return std::nullopt;
      parts.shape += i - start == 4 ? 'Y' : 'n';
    } else if (IsLetter(text[i])) {
      while (i < text.size() && IsLetter(text[i])) ++i;
      std::string word = Lower(text.substr(start, i - start));
      if (IsAmong(word, kFillers)) continue;
      parts.month = MonthNamed(word).value_or(0);
      parts.shape += parts.month > 0 ? 'M' : 'w';
      parts.word = std::move(word);
    } else if (i++ == 0 || std::string_view(" -/.,_:").find(text[start]) == std::string::npos) {
      return std::nullopt;
    }
  }
  return parts;
}

std::optional<CellTime> DayOf(int year, int month, int day) {
  const auto date = std::chrono::year(year) / month / day;
  if (month > 12 || day > 31 || !date.ok()) return std::nullopt;
  return TimeOf({Calendar::kDay, std::chrono::sys_days(date).time_since_epoch().count() * kDay});
}

std::optional<CellTime> WeekOf(int year, int week) {
  using std::chrono::days;
  const std::chrono::sys_days fourth = std::chrono::year(year) / 1 / 4;  // Always in week 1.
  const auto monday =
      fourth - (std::chrono::weekday(fourth) - std::chrono::Monday) + days(7 * (week - 1));
  if (std::chrono::year_month_day(monday + days(3)).year() != std::chrono::year(year) || year < 1) {
    return std::nullopt;
  }
  return CellTime{{Calendar::kDay, monday.time_since_epoch().count() * kDay}, Frequency::kWeekly};
}

std::optional<CellTime> PeriodOf(int year, std::string_view word, int number) {
  if (number < 1) return std::nullopt;
  const bool month = word == "m";
  const bool quarter = IsAmong(word, "q|qtr|quarter|quartal|t|k");
  const bool half = IsAmong(word, "h|s|half");
  if (month && number <= 12) return TimeOf({Calendar::kMonth, year * 12 + number - 1});
  if (quarter && number <= 4) return TimeOf({Calendar::kQuarter, year * 4 + number - 1});
  if (half && number <= 2) {
    return CellTime{{Calendar::kMonth, year * 12 + 6 * (number - 1)}, Frequency::kHalfYearly};
  }
  if (word == "a" && number == 1) return TimeOf({Calendar::kCounter, year});
  return IsAmong(word, "w|week|kw") ? WeekOf(year, number) : std::nullopt;
}

std::optional<CellTime> ParseDate(std::string_view text, DateOrder order, int first_year) {
  const std::optional<Parts> parts = SplitDate(text);
  if (!parts) return std::nullopt;
  const std::string_view shape = parts->shape;
  const auto [a, b, c] = parts->numbers;
  const bool short_year = shape.find('Y') == std::string_view::npos;
  const auto full = [&](int year) {
    return short_year ? first_year + ((year - first_year) % 100 + 100) % 100 : year;
  };
  const bool point = text.find_first_of(".,") != std::string_view::npos;
  std::optional<CellTime> time;
  if (text.find(':') != std::string_view::npos && shape != "Ywn") return std::nullopt;
  if (shape == "Ynn" || (shape == "nnn" && order == DateOrder::kYearFirst)) {
    time = DayOf(full(a), b, c);
  } else if (shape == "nnY" || shape == "nnn") {
    if (order != DateOrder::kMonthFirst) time = DayOf(full(c), b, a);
    if (!time && order != DateOrder::kDayFirst) time = DayOf(full(c), a, b);
    if (time) time->needs_order = a != b;
  } else if (shape == "nMY" || shape == "nMn" || shape == "MnY" || shape == "Mnn") {
    const bool year_first = shape == "nMn" && order == DateOrder::kYearFirst;
    time = DayOf(full(year_first ? a : b), parts->month, year_first ? b : a);
  } else if (shape == "YMn") {
    time = DayOf(a, parts->month, b);
  } else if (shape == "YM" || shape == "MY" ||
             (shape == "Mn" && text.find('-') != std::string_view::npos)) {
    time = PeriodOf(full(a), "m", parts->month);
  } else if (shape == "Yn" && !point) {  // 2020.1 may be a fraction of a year.
    time = PeriodOf(a, "m", b);
  } else if (shape == "nY" && !point) {
    time = PeriodOf(b, "m", a);
  } else if (shape == "Ywn" || (shape == "Ynw" && parts->word.starts_with('q'))) {
    time = PeriodOf(a, parts->word, b);
  } else if (shape == "wnY" || shape == "nwY") {
    time = PeriodOf(b, parts->word, a);
  }
  if (time) time->short_year = short_year;
  return time;
}

// 9:30, 9:30:00 PM, 09:30 UTC or 09:30:00 +0100, as microseconds from midnight UTC.
std::optional<std::int64_t> ParseClock(std::string_view text) {
  constexpr std::string_view kEpoch = "1970-01-01T0";
  std::array<char, kLongestTime + kEpoch.size()> iso;
  const std::size_t colon = text.find(':');
  char* out = std::copy_n(kEpoch.begin(), kEpoch.size() - (colon == 1 ? 0 : 1), iso.data());
  const int hour = colon == 1 ? text[0] - '0' : 10 * (text[0] - '0') + text[1] - '0';
  std::int64_t shift = 0;
  while (!text.empty()) {
    const std::string word = IsLetter(text[0]) ? Lower(text.substr(0, 3)) : "";
    std::size_t used = 1;
    if (word == "utc" || word == "gmt" || text.starts_with("\u202F")) {
      used = 3;
    } else if (word.starts_with("am") || word.starts_with("pm")) {
      if (hour < 1 || hour > 12) return std::nullopt;
      shift = (word[0] == 'p' ? 12 * kHour : 0) - (hour == 12 ? 12 * kHour : 0);
      used = 2;
    } else if (text[0] != ' ') {
      *out++ = text[0];
    }
    text.remove_prefix(used);
  }
  const auto stamp = ParseStamp({iso.data(), static_cast<std::size_t>(out - iso.data())});
  return stamp ? std::optional(stamp->ticks + shift) : std::nullopt;
}

}  // namespace

CellTime TimeOf(const Stamp& stamp) {
  constexpr std::array kFrequencies{Frequency::kAnnual, Frequency::kQuarterly, Frequency::kMonthly,
                                    Frequency::kDaily, Frequency::kDaily};
  return {stamp, kFrequencies[static_cast<std::size_t>(stamp.calendar)]};
}

std::optional<CellTime> ParseCellTime(std::string_view cell, DateOrder order, int first_year) {
  if (const auto stamp = ParseStamp(cell)) return TimeOf(*stamp);
  if (cell.size() < 5 || cell.size() > kLongestTime) return std::nullopt;
  const std::size_t colon = cell.find(':');
  if (colon == std::string_view::npos || colon < 6) return ParseDate(cell, order, first_year);

  const std::size_t before = cell.find_last_not_of("0123456789", colon - 1);
  if (before == std::string_view::npos || colon - before > 3 || colon - before < 2 ||
      (cell[before] != ' ' && cell[before] != 'T')) {
    return std::nullopt;
  }
  std::optional<CellTime> time = ParseDate(cell.substr(0, before), order, first_year);
  const std::optional<std::int64_t> clock = ParseClock(cell.substr(before + 1));
  if (!time || !clock || time->frequency != Frequency::kDaily) return std::nullopt;
  const std::optional<Stamp> instant = StampOfMicros(time->stamp.ticks + *clock);
  if (!instant) return std::nullopt;
  time->stamp = *instant;
  return time;
}

std::string_view TimeInHeading(std::string_view heading) {
  heading = heading.substr(0, heading.find(" ["));
  for (const std::string_view prefix : {"YR", "X", "Y", "F"}) {
    if (heading.size() == prefix.size() + 4 && heading.starts_with(prefix)) {
      return heading.substr(prefix.size());
    }
  }
  return heading;
}

bool IsTimeHeading(std::string_view heading) {
  const std::optional<CellTime> time = ParseCellTime(TimeInHeading(heading));
  return time && (time->stamp.calendar != Calendar::kCounter ||
                  (time->stamp.ticks >= 1500 && time->stamp.ticks <= 2200));
}

std::optional<int> MonthNamed(std::string_view word) {
  constexpr std::array<std::string_view, 12> kNames{
      "jan|january|januar|jänner|jän|janv|janvier|ene|enero|gen|gennaio|januari|janeiro",
      "feb|february|februar|févr|fév|février|febrero|febbraio|februari|fev|fevereiro",
      "mar|march|mär|mrz|märz|mars|marzo|mrt|maart|março",
      "apr|april|avr|avril|abr|abril|aprile",
      "may|mai|mayo|mag|maggio|mei|maio|maj",
      "jun|june|juni|juin|junio|giu|giugno|junho",
      "jul|july|juli|juil|juillet|julio|lug|luglio|julho",
      "aug|august|août|ago|agosto|augustus",
      "sep|sept|september|septembre|septiembre|set|settembre|setembro",
      "oct|october|okt|oktober|octobre|octubre|ott|ottobre|out|outubro",
      "nov|november|novembre|noviembre|novembro",
      "dec|december|dez|dezember|déc|décembre|dic|diciembre|dicembre|dezembro"};
  if (word.size() < 3 || word.size() > 10) return std::nullopt;
  const std::string lower = Lower(word);
  for (std::size_t month = 0; month < kNames.size(); ++month) {
    if (IsAmong(lower, kNames[month])) return static_cast<int>(month) + 1;
  }
  return std::nullopt;
}

}  // namespace breakwatch::tables
