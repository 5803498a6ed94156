#include "detectors/model/sample.h"

#include <algorithm>
#include <functional>

#include "detectors/model/spec.h"

namespace breakwatch {

std::size_t Sample::RowOf(std::int64_t index) const {
  return std::lower_bound(indices.begin(), indices.end(), index) - indices.begin();
}

Sample Sample::From(std::size_t row) const {
  const auto skip = static_cast<std::ptrdiff_t>(row);
  std::vector<std::size_t> later_shocks;
  for (const std::size_t shock : shocks) {
    if (shock >= row) later_shocks.push_back(shock - row);
  }
  return {.indices = {indices.begin() + skip, indices.end()},
          .values = {values.begin() + skip, values.end()},
          .times = {times.begin() + skip, times.end()},
          .regressors = {regressors.begin() + skip * static_cast<std::ptrdiff_t>(width),
                         regressors.end()},
          .width = width,
          .shocks = later_shocks,
          .noise = noise,
          .regular = regular};
}

Sample Sample::FromSegment(std::size_t segment) const {
  const std::size_t row = segments[segment].start;
  Sample later = From(row);
  for (std::size_t next = segment + 1; next < segments.size(); ++next) {
    const Segment& old = segments[next];
    later.segments.push_back({old.start - row, std::max(old.selected_end, row) - row, old.cause});
  }
  return later;
}

std::size_t Sample::FirstOfRun(std::size_t apart) const {
  std::size_t first = segments.size() - 1;
  while (first > 1 && segments[first].start - segments[first - 1].start < apart) --first;
  return first;
}

Sample Sample::Before(std::size_t row) const {
  Sample earlier = *this;
  earlier.indices.resize(row);
  earlier.values.resize(row);
  earlier.times.resize(row);
  earlier.regressors.resize(row * width);
  std::erase_if(earlier.segments, [&](const Segment& s) { return s.start > 0 && s.start >= row; });
  std::erase_if(earlier.shocks, [&](std::size_t shock) { return shock >= row; });
  return earlier;
}

bool Sample::Consistent() const {
  const auto ascending = [](const auto& items, auto key) {
    return std::ranges::adjacent_find(items, std::greater_equal(), key) == items.end();
  };
  const auto usable = [](Values numbers, double largest) {
    return std::ranges::all_of(numbers, [=](double x) { return Within(x, -largest, largest); });
  };
  constexpr double kLargestValue = 1e120;
  return indices.size() == size() && times.size() == size() && width <= kMaxRegressors &&
         regressors.size() == width * size() && !segments.empty() && segments.front().start == 0 &&
         segments.back().start < size() && ascending(segments, &Segment::start) &&
         ascending(indices, std::identity()) && std::ranges::is_sorted(shocks) &&
         (shocks.empty() || shocks.back() < size()) && usable(times, kLargestIndex) &&
         std::ranges::is_sorted(times) && usable(values, kLargestValue) &&
         usable(regressors, kLargestValue) && noise >= 0;
}

ScratchOf<std::size_t> PhasesOf(const Sample& sample, std::size_t period) {
  ScratchOf<std::size_t> phases(sample.size());
  std::size_t phase = 0;
  for (std::size_t row = 0; row < phases.size(); ++row) {
    // Counting on saves a division.
    const bool next = row > 0 && sample.times[row] == sample.times[row - 1] + 1;
    phase = !next ? PhaseOf(sample.times[row], period) : phase + 1 < period ? phase + 1 : 0;
    phases[row] = phase;
  }
  return phases;
}

Sample WithoutSeason(Sample sample, Values profile) {
  if (profile.empty()) return sample;
  const ScratchOf<std::size_t> phases = PhasesOf(sample, profile.size());
  for (std::size_t row = 0; row < sample.size(); ++row) sample.values[row] -= profile[phases[row]];
  return sample;
}

}  // namespace breakwatch
