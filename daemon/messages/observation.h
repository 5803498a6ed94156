#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/stamp.h"

namespace breakwatch {

// What remote write says of a sample: its metric's type, or that it is a stale marker.
enum class Mark : std::uint8_t { kNone, kGauge, kCounter, kEnd };
constexpr auto NamesOf(Mark /*tag*/) {
  return std::to_array<std::string_view>({"none", "gauge", "counter", "end"});
}

// One observation on its way to the engine, from whatever source. The name is borrowed.
struct Observation {
  std::string_view series;
  std::optional<double> value;  // Absent or NaN: missing.
  std::optional<Stamp> stamp;   // Absent: in order of arrival.
  // Not 0 for a sample of remote write. It is the same for all from one Prometheus of a pair.
  std::uint32_t scraper = 0;
  Mark mark = Mark::kNone;  // Only with a scraper.
  bool learn = false;       // It is history, of which no sink is to be told.
};

// Why a row with this stamp is rejected.
std::string BadTime(std::string_view text);
std::string BadMicros(std::int64_t micros);

// Why a block of columns with so many entries in each of its lists is refused, or nothing.
std::optional<std::string> CheckBlockSize(std::size_t series, std::size_t stamps,
                                          std::size_t values);

}  // namespace breakwatch
