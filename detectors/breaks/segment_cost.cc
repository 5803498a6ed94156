#include "detectors/breaks/segment_cost.h"

#include <algorithm>

#include "detectors/regression/least_squares.h"

namespace breakwatch {

SegmentCost::SegmentCost(Values y, Trend trend) : linear_(trend == Trend::kLinear) {
  // Removing the overall trend changes no cost, and keeps the running sums small.
  std::vector<double> centred(y.begin(), y.end());
  ProjectOut(OrthonormalBasis(TrendTerms(trend, y.size())), centred);
  sums_.resize(y.size() + 1);
  for (std::size_t t = 0; t < y.size(); ++t) {
    sums_[t + 1] = {sums_[t].value + centred[t], sums_[t].square + Square(centred[t]),
                    sums_[t].timed + static_cast<double>(t) * centred[t]};
  }
}

double AddBestBreak(const SegmentCost& cost, std::size_t shortest,
                    std::vector<std::size_t>& breaks) {
  double best_saving = 0;
  std::size_t best = 0;
  for (std::size_t segment = 0; segment <= breaks.size(); ++segment) {
    const std::size_t start = segment == 0 ? 0 : breaks[segment - 1];
    const std::size_t end = segment < breaks.size() ? breaks[segment] : cost.size();
    const double whole = cost(start, end);
    for (std::size_t position = start + shortest; position + shortest <= end; ++position) {
      const double saving = whole - cost(start, position) - cost(position, end);
      if (saving > best_saving) {
        best_saving = saving;
        best = position;
      }
    }
  }
  if (best > 0) breaks.insert(std::lower_bound(breaks.begin(), breaks.end(), best), best);
  return best_saving;
}

}  // namespace breakwatch
