#pragma once

#include <memory>
#include <optional>

#include "daemon/engine/fate.h"
#include "daemon/engine/series_label.h"

namespace breakwatch {

// What a series tells its groups, once it has dealt with replicas, counters, order and its cycle.
struct MemberNews {
  enum class Kind {
    kValue,
    kNoValue,  // It has come so far, but has nothing to pool.
    kMuted,
    kEnded,     // It is not to be waited for.
    kIncident,  // Its own incident has opened or closed.
  };

  SeriesId series = 0;
  const SeriesLabel* label = nullptr;  // It lasts as long as the series.
  Kind kind = Kind::kValue;
  bool learnt = false;
  std::optional<Stamp> stamp;
  std::int64_t ticks = 0;  // The series' own, which it has even without a stamp.
  Judgement judgement;
  std::unique_ptr<const v1::Event> incident;
  std::size_t row = 0;  // Of the observation that brought it, within the engine's run.
};

}  // namespace breakwatch
