#include "detectors/classify/volatility_stretches.h"

#include "detectors/classify/segmentation.h"

namespace breakwatch {

void FindVolatility(Values shocks, Analysis& analysis) {
  const auto position = [&](std::size_t row) {
    return static_cast<std::size_t>(analysis.sample.indices[row]);
  };
  std::vector<std::size_t> ends = VarianceBreaks(shocks);
  ends.push_back(shocks.size());
  std::size_t start = 0;
  for (const std::size_t end : ends) {
    if (start > 0) analysis.variance_breaks.push_back(position(start));
    const Values own = shocks.subspan(start, end - start);
    analysis.volatility.push_back(
        {{position(start), position(end - 1)}, std::sqrt(SumOfSquares(own) / CountOf(own))});
    start = end;
  }
}

}  // namespace breakwatch
