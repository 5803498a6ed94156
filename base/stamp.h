#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace breakwatch {

// How a series tells time. Years are counters. Days and instants both count microseconds from 1970,
// in UTC; quarters and months count from the year 0.
enum class Calendar { kCounter, kQuarter, kMonth, kDay, kInstant };
constexpr auto NamesOf(Calendar /*tag*/) {
  return std::to_array<std::string_view>({"counter", "quarter", "month", "day", "instant"});
}

struct Stamp {
  Calendar calendar = Calendar::kCounter;
  std::int64_t ticks = 0;

  bool operator==(const Stamp&) const = default;
};

inline constexpr std::string_view kStampExamples =
    "1899, 2020-Q1, 2020-03, 2020-03-31, 2020-03-31T09:30:00Z or a counter";

// A time without an offset is in UTC.
std::optional<Stamp> ParseStamp(std::string_view text);

// Nothing if it is outside the years 0 to 9999.
std::optional<Stamp> StampOfMicros(std::int64_t micros);

std::string FormatStamp(const Stamp& stamp);

// "a month", and so on.
std::string_view Describe(Calendar calendar);

// Whether the two count the same ticks.
inline bool SameTicks(Calendar a, Calendar b) {
  return a == b || (a >= Calendar::kDay && b >= Calendar::kDay);
}

// The first and last tick of another calendar that a stamp overlaps: 2020 covers twelve months, and
// 2020-03-31 lies in one. Nothing if the stamp is a counter that cannot be a year.
struct TickRange {
  std::int64_t first = 0;
  std::int64_t last = 0;
};
std::optional<TickRange> TicksIn(const Stamp& stamp, Calendar calendar);

// From the start of one stamp to the end of another, written FROM..TO.
struct Period {
  Stamp from;
  Stamp to;

  bool Contains(const Stamp& stamp) const;
  bool operator==(const Period&) const = default;
};

// Also takes a single stamp. Nothing if it is malformed or ends before it starts.
std::optional<Period> ParsePeriod(std::string_view text);
std::string FormatPeriod(const Period& period);

}  // namespace breakwatch
