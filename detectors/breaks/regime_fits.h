#pragma once

#include <optional>
#include <string>
#include <vector>

#include "detectors/core/values.h"
#include "detectors/inference/test_result.h"

namespace breakwatch {

// Newey and West's (1987) standard errors, with Bartlett weights, without prewhitening or a
// correction for the degrees of freedom.
struct HacOptions {
  std::optional<int> lags;  // If absent, 4 (n/100)^(2/9) for a regime of n, rounded down.
};

// Regresses `y` on the columns `x`, which have `names`, between each two of the ascending `breaks`.
std::vector<RegimeFit> FitRegimes(const Columns& x, const std::vector<std::string>& names, Values y,
                                  const std::vector<std::size_t>& breaks,
                                  std::optional<HacOptions> hac = std::nullopt);

}  // namespace breakwatch
