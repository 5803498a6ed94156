#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "base/stamp.h"

namespace breakwatch {

// One observation on its way to the engine, from whatever source. The name is borrowed.
struct Observation {
  std::string_view series;
  std::optional<double> value;  // Absent or NaN: missing.
  std::optional<Stamp> stamp;   // Absent: in order of arrival.
  // Not 0 for a sample of remote write. It is the same for all from one Prometheus of a pair.
  std::uint32_t scraper = 0;
};

// Why a row with this stamp is rejected.
std::string BadTime(std::string_view text);
std::string BadMicros(std::int64_t micros);

// Why a block of columns with so many entries in each of its lists is refused, or nothing.
std::optional<std::string> CheckBlockSize(std::size_t series, std::size_t stamps,
                                          std::size_t values);

}  // namespace breakwatch
