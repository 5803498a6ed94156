#pragma once

#include <vector>

#include "detectors/model/sample.h"

namespace breakwatch {

// Evenly spaced values, and the positions of their breaks in level or slope.
struct Stretch {
  std::vector<double> y;
  std::vector<std::size_t> breaks;

  std::size_t StartOf(std::size_t segment) const { return segment == 0 ? 0 : breaks[segment - 1]; }
  std::size_t EndOf(std::size_t segment) const {
    return segment < breaks.size() ? breaks[segment] : y.size();
  }
  Values Segment(std::size_t segment) const {
    return Values(y).subspan(StartOf(segment), EndOf(segment) - StartOf(segment));
  }
};

// Whether at least three values in four are the same.
bool Sparse(Values y);

// The whole sample, with its gaps closed along the trend.
Stretch Evened(const Sample& sample);

// The regimes of a stretch that can be tested, end to end.
struct Testable {
  Stretch stretch;
  std::vector<std::size_t> starts;  // Where each of its segments began in the whole.
  bool lacks_last = false;          // The current regime is too young to be evidence.
};
Testable TestablePart(const Stretch& whole);

}  // namespace breakwatch
