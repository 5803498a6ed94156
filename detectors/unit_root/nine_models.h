#pragma once

#include "detectors/unit_root/segmented_trend.h"

namespace breakwatch {

// Rappoport and Reichlin's (1989) models (i) to (ix), as the parts of a result that is otherwise
// that of (ix).
//
//   (i) one trend   (ii) a segmented trend   (iii) one trend, cycles by regime   (iv) both
//   (v) more segments   (vi) to (ix): as (i) to (iv), without the omitted span
//
// `options` needs one omitted span and at least one break. The last break divides the regimes.
// Model (v) uses all of them or, if there is only one, adds the observation before the span and the
// span's lowest: for the paper's data, about 1929 and 1933. The `cycle` is ignored.
TestResult NineModelsTest(Values y, const SegmentedTrendOptions& options);

}  // namespace breakwatch
