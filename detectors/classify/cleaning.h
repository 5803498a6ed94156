#pragma once

#include "detectors/classify/analysis.h"
#include "detectors/classify/segmentation.h"

namespace breakwatch {

// A series in hindsight, without its season and outliers, and cut at its breaks in level or slope.
struct Cleaned {
  Sample sample;
  std::vector<double> steadied;  // Its values, with noise that is alike all through the cycles.
  Segmentation segmentation;
  std::vector<std::size_t> outliers;
  int season = 0;
  std::string_view calendar;
  Outlook outlook;
  std::vector<std::string> notes;
};

// `values` must not be empty.
Cleaned Clean(Values values, std::span<const std::int64_t> stamps, const AnalysisOptions& options);

}  // namespace breakwatch
