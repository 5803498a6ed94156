#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "detectors/breaks/change.h"
#include "detectors/core/record.h"
#include "detectors/core/scratch.h"
#include "detectors/core/values.h"

namespace breakwatch {

// One observation on the working scale, that is, after the user's transform.
struct Point {
  double value = 0;
  double time = 0;  // In steps: 1 more than the last, unless observations are missing.
  Values regressors;
};

// One regime's rows in a Sample.
struct Segment {
  std::size_t start = 0;
  // Rows from `start` up to here set off the alarm, so they overstate the change.
  std::size_t selected_end = 0;
  Change cause = Change::kLevel;

  template <typename Archive>
  void Persist(Archive& archive) {
    archive(start, selected_end, cause);
  }
};

// The kept history, laid out for fitting. Outliers are left out and show as gaps in `times`.
struct Sample {
  std::vector<std::int64_t> indices;  // The series' own count of each row.
  std::vector<double> values;
  std::vector<double> times;
  std::vector<double> regressors;  // Row by row, `width` in each.
  std::size_t width = 0;
  std::vector<Segment> segments = {{}};  // The first starts at 0; the last is the current regime.
  std::vector<std::size_t> shocks;       // Ascending rows with a wild innovation: only lags.
  double noise = 0;                      // Rounding error in the values.
  bool regular = true;                   // Whether `times` are whole numbers.

  std::size_t size() const { return values.size(); }
  Point At(std::size_t row) const {
    return {values[row], times[row], Values(regressors).subspan(row * width, width)};
  }
  std::size_t EndOf(std::size_t segment) const {
    return segment + 1 < segments.size() ? segments[segment + 1].start : size();
  }

  // Whether each row is one step after the last.
  bool Gapless() const {
    return regular && (times.empty() || times.back() - times.front() == CountOf(times) - 1);
  }

  // The first row whose index is at least `index`.
  std::size_t RowOf(std::int64_t index) const;

  // The rows from `row` on, as one regime.
  Sample From(std::size_t row) const;

  // The rows from the start of a segment on, with their regimes.
  Sample FromSegment(std::size_t segment) const;

  // The segment that opens the latest run of breaks, each fewer than `apart` rows after the last.
  std::size_t FirstOfRun(std::size_t apart) const;

  // Whether its parts agree in size, and its rows and segments are in order.
  bool Consistent() const;

  // The rows before `row`, with their regimes.
  Sample Before(std::size_t row) const;

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, indices)(2, values)(3, times)(4, regressors)(5, width)(6, segments)(
        7, shocks)(8, noise)(9, regular);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(Consistent());
    }
  }
};

// The place of `time` in a seasonal cycle.
inline std::size_t PhaseOf(double time, std::size_t period) {
  const auto length = static_cast<std::int64_t>(period);
  const std::int64_t phase = static_cast<std::int64_t>(std::floor(time + 0.5)) % length;
  return static_cast<std::size_t>(phase < 0 ? phase + length : phase);
}

// That of each row.
ScratchOf<std::size_t> PhasesOf(const Sample& sample, std::size_t period);

// Subtracts a seasonal profile, which may be empty.
Sample WithoutSeason(Sample sample, Values profile);

}  // namespace breakwatch
