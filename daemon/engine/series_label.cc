#include "daemon/engine/series_label.h"

namespace breakwatch {

TimeUnit UnitOf(const Stamp& first) {
  switch (first.calendar) {
    case Calendar::kCounter:
      return first.ticks > 1500 && first.ticks < 2200 ? TimeUnit::kYear : TimeUnit::kCount;
    case Calendar::kQuarter:
      return TimeUnit::kQuarter;
    case Calendar::kMonth:
      return TimeUnit::kMonth;
    default:
      return TimeUnit::kMicrosecond;
  }
}

}  // namespace breakwatch
