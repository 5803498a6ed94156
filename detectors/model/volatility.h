#pragma once

#include <cstddef>
#include <vector>

#include "detectors/core/elementary.h"
#include "detectors/core/record.h"
#include "detectors/core/scratch.h"
#include "detectors/core/values.h"

namespace breakwatch {

// The conditional variance of a GARCH(1,1) (Bollerslev, 1986), relative to the long-run variance.
// With the default parameters it stays at 1.
struct Garch {
  double alpha = 0;
  double beta = 0;
  double variance = 1;

  // `squared` is the squared residual, relative to the long-run variance.
  void Update(double squared) { variance = Next(alpha, beta, variance, squared); }

  static double Next(double alpha, double beta, double variance, double squared) {
    constexpr double kLargestShock = 9;  // One wild value must not dull the charts for long.
    // The cap is applied last, which halves the chain of operations from one variance to the next.
    const double floor = 1 - alpha - beta;
    return Smaller(floor + alpha * squared + beta * variance,
                   floor + (kLargestShock * alpha + beta) * variance);
  }

  template <typename Archive>
  void Persist(Archive& archive) {
    Record(archive)(1, alpha)(2, beta)(3, variance);
    if constexpr (Archive::kReads) {
      ArchiveReader::Require(Within(alpha, 0, 1) && Within(beta, 0, 1 - alpha) && variance > 0);
    }
  }
};

struct VolatilityFit {
  Garch garch;                   // As it stands after the last residual.
  Scratch standardised;          // If it clusters: each residual over its volatility at the time.
  bool explains_breaks = false;  // One long-run variance serves across the variance breaks.

  bool clustered() const { return garch.alpha > 0; }
};

// Decides between a variance that is constant from one of `breaks` to the next, and one that
// clusters. `breaks` are positions in `residuals`. Gaussian quasi-likelihood on a small grid: the
// scores need no more than roughly the right parameters.
VolatilityFit FitVolatility(Values residuals, const std::vector<std::size_t>& breaks,
                            bool was_clustered);

}  // namespace breakwatch
