#pragma once

#include <optional>

#include "detectors/core/values.h"
#include "detectors/inference/test_result.h"

namespace breakwatch {

// The test `explosive-root`, if the series is explosive at its end: since some date, its one break,
// the steps have grown with the level. The detail `root` is the estimate since then.
//
// A right-tailed Dickey-Fuller test alone also rejects for changes of drift, curved trends and
// steady growth in percent, so the root must explain the steps better than each of those. It takes
// O(T), and simulates nothing.
std::optional<TestResult> FindExplosion(Values y);

}  // namespace breakwatch
