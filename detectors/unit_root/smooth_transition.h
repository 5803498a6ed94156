#pragma once

#include "detectors/unit_root/adf.h"

namespace breakwatch {

// A logistic transition leads to a new regime; an exponential one leads there and back.
enum class Transition { kLogistic, kExponential };

struct SmoothTransitionOptions {
  Transition transition = Transition::kLogistic;
  // Their model A is a constant with kLevel, B a trend with kLevel, and C a trend with kBoth.
  Trend trend = Trend::kLinear;
  BreakModel model = BreakModel::kLevel;
  LagChoice lags;
};

// Leybourne, Newbold and Vougas (1998). Null: a unit root. Alternative: stationary around a trend
// with one gradual change. The transition is fitted by least squares, on a grid and then by local
// search; critical values are simulated with the same search. Its midpoint is given as the break.
TestResult SmoothTransitionTest(Values y, const SmoothTransitionOptions& options = {});

}  // namespace breakwatch
