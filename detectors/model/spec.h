#pragma once

#include <array>
#include <string_view>

#include "detectors/core/names.h"
#include "detectors/core/record.h"

namespace breakwatch {

// What a stable regime fluctuates around: a constant, a line, or a constant drift in differences.
enum class Form { kLevel, kTrend, kDifference };
constexpr auto NamesOf(Form /*tag*/) {
  return std::to_array<std::string_view>({"level", "trend", "difference"});
}

inline constexpr int kMaxLags = 24;
inline constexpr int kMaxRegressors = 16;
inline constexpr int kLongestSeason = 1000000;

struct ModelSpec {
  Form form = Form::kLevel;
  int lags = 0;            // Of the deviations from the baseline.
  int season = 0;          // The period in steps, or 0.
  bool clustered = false;  // Whether volatility follows a GARCH(1,1).

  bool operator==(const ModelSpec&) const = default;

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, form)(2, lags)(3, season)(4, clustered);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(Within(lags, 0, kMaxLags) && Within(season, 0, kLongestSeason));
    }
  }
};

}  // namespace breakwatch
