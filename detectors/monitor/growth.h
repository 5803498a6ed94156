#pragma once

#include <functional>
#include <optional>

#include "detectors/monitor/options.h"
#include "detectors/monitor/spacing.h"

// Lags and growth rates by the stamps. They look only at what came before, so the monitor, a
// regressor, a formula and a whole table all get the same figure.

namespace breakwatch {

// The entries of a series that came before some time: those from `first` up to `end`.
struct Past {
  std::function<History::Entry(std::int64_t)> at;
  std::int64_t first = 0;
  std::int64_t end = 0;
  TimeUnit unit = TimeUnit::kCount;
};

// The place of the entry so many periods before `stamp`, if there is one. Trading days and uneven
// stamps have no period, and are counted as they come.
std::optional<std::int64_t> PeriodsBefore(const Past& past, std::int64_t stamp, int periods);

// `now` under a transform for which ByStamps holds. Nothing if a value that it needs is missing, or
// the result is no number.
std::optional<double> GrowthOf(Transform transform, const History::Entry& now, const Past& past);

// Why no value of a series with such stamps can be transformed, or nothing.
std::optional<std::string_view> RefusalOf(TimeUnit unit, Transform transform);

}  // namespace breakwatch
