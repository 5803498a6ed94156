#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include "detectors/core/record.h"

namespace breakwatch {

// The clock that a series' days and weeks follow. The library reads no files, so whoever makes one
// looks up its changes. The default is UTC.
struct TimeZone {
  struct Change {
    std::int64_t at = 0;     // Seconds since 1970.
    std::int32_t ahead = 0;  // Of UTC from then on, in seconds.

    template <typename Archive>
    void Persist(Archive& archive) {
      archive(at, ahead);
    }
  };

  std::string name = "UTC";
  std::vector<Change> changes;  // Ascending. The first also serves for all earlier times.

  // In microseconds, like the time.
  std::int64_t Ahead(std::int64_t micros) const {
    constexpr std::int64_t kSecond = 1'000'000;
    if (changes.empty()) return 0;
    const auto next = std::ranges::upper_bound(changes, micros / kSecond, {}, &Change::at);
    return kSecond * (next == changes.begin() ? next : next - 1)->ahead;
  }

  // The time as this zone's clocks show it.
  std::int64_t Clock(std::int64_t micros) const {
    constexpr std::int64_t kFar = std::int64_t{1} << 62;
    return std::clamp(micros, -kFar, kFar) + Ahead(micros);
  }

  // By name, so that newer rules for a zone do not make its series start again.
  bool operator==(const TimeZone& other) const { return name == other.name; }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, name)(2, changes);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(std::ranges::is_sorted(changes, {}, &Change::at));
    }
  }
};

}  // namespace breakwatch
