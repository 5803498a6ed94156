#pragma once

#include "detectors/model/sample.h"
#include "detectors/model/spec.h"

namespace breakwatch {

// Whether the sample's last break only carries on a curve that the two before it have shown.
//
// Regimes are straight, so a trend that keeps curving needs a new one every so often. The sign of
// that is three bends the same way, whose rows a cubic fits about as well as they do, and as well
// as it would with a bend and a step of its own at the last. `sample` is seasonally adjusted.
bool ContinuesCurve(const Sample& sample, Form form, double false_alarm_every);

}  // namespace breakwatch
