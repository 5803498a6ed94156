#include "detectors/core/quick_quantile.h"

namespace breakwatch {

QuickNormalQuantile::Table QuickNormalQuantile::Tabulate() {
  Table quantiles{};
  for (std::size_t i = 1; i < kSteps; ++i) {
    quantiles[i] = NormalQuantile(static_cast<double>(i) / kSteps);
  }
  return quantiles;
}

}  // namespace breakwatch
