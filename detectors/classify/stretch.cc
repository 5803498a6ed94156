#include "detectors/classify/stretch.h"
#include <algorithm>

namespace breakwatch {
namespace {

// The median slope over a few rows at a time, which a jump that is not yet known leaves alone.
double TypicalSlope(const Sample& sample, std::size_t segment) {
  const std::size_t start = sample.segments[segment].start;
  const std::size_t lag = 1 + (sample.EndOf(segment) - start) / 20;
  std::vector<double> slopes;
  for (std::size_t i = start + lag; i < sample.EndOf(segment); ++i) {
    const double elapsed = sample.times[i] - sample.times[i - lag];
    if (elapsed > 0) slopes.push_back((sample.values[i] - sample.values[i - lag]) / elapsed);
  }
  return slopes.empty() ? 0 : Quantile(slopes, 0.5);
}

}  // namespace

bool Sparse(Values y) {
  const double usual = Quantile({y.begin(), y.end()}, 0.5);
  return 4 * std::ranges::count(y, usual) >= 3 * std::ssize(y);
}

Stretch Evened(const Sample& sample) {
  Stretch stretch;
  double skipped = 0;
  for (std::size_t segment = 0; segment < sample.segments.size(); ++segment) {
    const std::size_t start = sample.segments[segment].start;
    const double slope = sample.Gapless() ? 0 : TypicalSlope(sample, segment);
    for (std::size_t i = start; i < sample.EndOf(segment); ++i) {
      if (i > 0) skipped += slope * (sample.times[i] - sample.times[i - 1] - 1);
      stretch.y.push_back(sample.values[i] - skipped);
    }
    if (segment > 0 && sample.segments[segment].cause != Change::kVariance)
      stretch.breaks.push_back(start);
  }
  return stretch;
}

Testable TestablePart(const Stretch& whole) {
  constexpr std::size_t kShortestSegment = 4;  // For a line, after its first row is dropped.
  // A few points lie close to any line, and so "explain" the shocks that brought them there.
  constexpr std::size_t kShortestLast = 15;
  // With many breaks any series is close to its segmented trend, and the test has nothing to tell.
  constexpr std::size_t kMostSegments = 9;

  const std::size_t last = whole.breaks.size();
  Testable part{.lacks_last = last > 0 && whole.Segment(last).size() < kShortestLast};
  std::vector<std::size_t> kept;
  for (std::size_t segment = last + (part.lacks_last ? 0 : 1);
       segment-- > 0 && kept.size() < kMostSegments;) {
    if (whole.Segment(segment).size() >= kShortestSegment) kept.insert(kept.begin(), segment);
  }
  for (const std::size_t segment : kept) {
    std::vector<double>& y = part.stretch.y;
    if (!y.empty()) part.stretch.breaks.push_back(y.size());
    const Values own = whole.Segment(segment);
    y.insert(y.end(), own.begin(), own.end());
    part.starts.push_back(whole.StartOf(segment));
  }
  return part;
}

}  // namespace breakwatch
