#pragma once

#include <string_view>

namespace breakwatch::tables {

// A cell such as "1.5 GiB", whose value is `number` times `scale`, plus `offset`, in `unit`.
struct Measure {
  std::string_view number;
  double scale = 1;
  double offset = 0;
  std::string_view unit;  // Without its prefix. Any length of time is in seconds.
};

// A cell that is no measure is its own `number`. A unit that is not known stays as it is.
Measure MeasureOf(std::string_view cell);

}  // namespace breakwatch::tables
