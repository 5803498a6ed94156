#include "daemon/tables/numeric_time.h"

#include <fmt/format.h>

#include <charconv>
#include <cmath>

#include "base/text.h"
#include "daemon/tables/row.h"

namespace breakwatch::tables {
namespace {

constexpr std::int64_t kSecond = 1'000'000;
constexpr std::int64_t kDay = 86'400 * kSecond;

struct Number {
  std::int64_t whole = 0;
  double fraction = 0;  // With the sign of the whole.
};

std::optional<Number> Split(std::string_view cell) {
  Number number;
  const char* const last = cell.data() + cell.size();
  const auto [end, error] = std::from_chars(cell.data(), last, number.whole);
  if (error != std::errc()) return std::nullopt;
  if (end == last) return number;
  if (*end != '.' && *end != ',') return std::nullopt;
  double place = cell[0] == '-' ? -0.1 : 0.1;
  for (const char* digit = end + 1; digit < last; ++digit, place /= 10) {
    if (!IsDigit(*digit)) return std::nullopt;
    number.fraction += (*digit - '0') * place;
  }
  return number;
}

std::int64_t PerSecond(TableTimeUnit unit) {
  if (unit == TableTimeUnit::kSeconds) return 1;
  return unit == TableTimeUnit::kMillis   ? 1000
         : unit == TableTimeUnit::kMicros ? kSecond
                                          : 1000 * kSecond;
}

std::optional<Stamp> Compact(std::string_view cell) {
  constexpr std::string_view kPattern = "....-..-..T..:..:..";
  if (!AllDigits(cell) || cell.size() < 6 || cell.size() > 14 || cell.size() % 2 == 1) {
    return std::nullopt;
  }
  fmt::memory_buffer iso;
  std::size_t used = 0;
  for (std::size_t i = 0; used < cell.size(); ++i) {
    iso.push_back(kPattern[i] == '.' ? cell[used++] : kPattern[i]);
  }
  if (cell.size() == 10) iso.append(std::string_view(":00"));
  return ParseStamp({iso.data(), iso.size()});
}

std::optional<Stamp> Excel(Number days) {
  constexpr std::int64_t kUnixEpoch = 25'569;
  constexpr std::int64_t kAfterFalseLeapDay = 61;  // Excel believes in 29 February 1900.
  if (days.whole < 1 || days.whole > 3'000'000) return std::nullopt;
  if (days.whole < kAfterFalseLeapDay) ++days.whole;
  auto stamp = StampOfMicros((days.whole - kUnixEpoch) * kDay +
                             std::llround(days.fraction * 86'400) * kSecond);
  if (stamp && days.fraction == 0) stamp->calendar = Calendar::kDay;
  return stamp;
}

}  // namespace

bool IsPlainNumber(std::string_view cell) { return Split(cell).has_value(); }

std::optional<std::string> Respelled(std::string_view cell, bool grouped) {
  if (cell.size() < 5 || !StartsWithDigit(cell) || IsDigit(cell[1])) return std::nullopt;
  if (cell.find_first_of("eE") != std::string_view::npos) {
    const double number = ParseNumber(cell).value_or(HUGE_VAL);
    return number < 1e16 ? std::optional(fmt::format("{}", number)) : std::nullopt;
  }
  const std::string_view mark = cell.substr(1, cell.size() - 4);
  if (!grouped || !IsAmong(mark, ",|.| |'|\u00A0|\u202F")) return std::nullopt;
  std::string year = cell[0] + std::string(cell.substr(cell.size() - 3));
  return AllDigits(year) && year >= "1500" && year < "2200" ? std::optional(year) : std::nullopt;
}

std::optional<Stamp> StampOfNumber(std::string_view cell, TableTimeUnit unit) {
  const std::optional<Number> number = Split(cell);
  if (!number) return std::nullopt;
  if (unit == TableTimeUnit::kCompact) return cell.size() == 4 ? ParseStamp(cell) : Compact(cell);
  if (unit == TableTimeUnit::kExcel) return Excel(*number);
  if (unit == TableTimeUnit::kAuto || unit == TableTimeUnit::kCounter) {
    // Spreadsheets and pandas write 1871.0. Three noughts could be thousands.
    const std::size_t mark = std::min(cell.find_first_of(".,"), cell.size());
    if (number->fraction != 0 || cell.size() - mark == 4) return std::nullopt;
    return ParseStamp(cell.substr(0, mark));
  }
  if (unit == TableTimeUnit::kNanos) return StampOfMicros(number->whole / 1000);
  const std::int64_t micros = kSecond / PerSecond(unit);
  const std::int64_t largest = INT64_MAX / 2 / micros;
  if (number->whole > largest || number->whole < -largest) return std::nullopt;
  return StampOfMicros(number->whole * micros +
                       std::llround(number->fraction * static_cast<double>(micros)));
}

bool IsUsualUnixTime(std::string_view cell, TableTimeUnit unit) {
  const std::int64_t seconds = Split(cell).value_or(Number()).whole / PerSecond(unit);
  return seconds >= 100'000'000 && seconds < 4'200'000'000;
}

TableTimeUnit DetectTimeUnit(const std::vector<std::string_view>& cells) {
  // A few damaged cells must not change what the others mean.
  const auto most = [&](auto test) {
    return 4 * std::count_if(cells.begin(), cells.end(), test) >= 3 * std::ssize(cells);
  };
  if (cells.empty()) return TableTimeUnit::kAuto;
  // Of Unix seconds, one in a hundred looks like a date and an hour. These all must.
  const bool hours = cells.size() > 2 && std::ranges::all_of(cells, [](std::string_view cell) {
                       return cell >= "1900" && Compact(cell);
                     });
  const auto compact = [&](std::string_view cell) {
    return (cell.size() != 10 || hours) && cell >= "1800" && cell < "2200" && Compact(cell);
  };
  // Years may be stacked with them.
  if (compact(cells[0]) ? most([&](auto cell) { return cell.size() == 4 || compact(cell); })
                        : most(compact)) {
    return TableTimeUnit::kCompact;
  }
  for (const TableTimeUnit unit : {TableTimeUnit::kSeconds, TableTimeUnit::kMillis,
                                   TableTimeUnit::kMicros, TableTimeUnit::kNanos}) {
    if (most([&](std::string_view cell) { return IsUsualUnixTime(cell, unit); })) return unit;
  }
  // Dates around 1970 are small numbers, but whole hours.
  for (const TableTimeUnit unit :
       {TableTimeUnit::kNanos, TableTimeUnit::kMillis, TableTimeUnit::kSeconds}) {
    const auto whole_hour = [&](std::string_view cell) {
      return Split(cell).value_or(Number()).whole % (3600 * PerSecond(unit)) == 0;
    };
    const auto large = [&](std::string_view cell) {
      return IsUsualUnixTime(cell.substr(cell.starts_with('-') ? 1 : 0), unit);
    };
    if (std::all_of(cells.begin(), cells.end(), whole_hour) &&
        std::any_of(cells.begin(), cells.end(), large)) {
      return unit;
    }
  }
  return TableTimeUnit::kCounter;
}

std::optional<CellTime> PeriodOfYear(std::string_view cell, int per_year) {
  constexpr double kRounding = 0.0051;  // Of two decimals.
  const double years = ParseNumber(cell).value_or(0);
  if (years < 1000 || years >= 3000) return std::nullopt;
  const std::int64_t period = std::llround(years * per_year);
  if (std::abs(years - static_cast<double>(period) / per_year) > kRounding) return std::nullopt;
  const char letter = per_year == 2 ? 'S' : per_year == 4 ? 'Q' : 'M';
  return ParseCellTime(fmt::format("{}{}{:0{}}", period / per_year, letter, period % per_year + 1,
                                   per_year == 12 ? 2 : 1));
}

int PeriodsPerYear(const std::vector<std::string_view>& cells) {
  const auto whole = [](std::string_view cell) {
    return std::fmod(ParseNumber(cell).value_or(0), 1) == 0;
  };
  if (std::all_of(cells.begin(), cells.end(), whole)) return 0;
  for (const int per_year : {2, 4, 12}) {
    const auto fits = [&](std::string_view cell) {
      return PeriodOfYear(cell, per_year).has_value();
    };
    if (std::all_of(cells.begin(), cells.end(), fits)) return per_year;
  }
  return 0;
}

}  // namespace breakwatch::tables
