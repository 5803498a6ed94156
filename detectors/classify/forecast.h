#pragma once

#include "detectors/classify/classifier.h"
#include "detectors/classify/root_tests.h"
#include "detectors/classify/stretch.h"

namespace breakwatch {

// What the classification has found.
struct Grounds {
  Trend trend = Trend::kConstant;
  const RootTest* root = nullptr;  // The deciding test, if there was one.
  bool exact = false;              // Each regime is a constant or a line.
};

// Averages two readings of the series by the evidence for each (Hansen, 2010): that it returns to
// its current trend, and that it goes on from where it is. `whole` is the sample, evened.
std::vector<Prediction> Predict(const Sample& sample, const Stretch& whole, const Grounds& grounds,
                                const Outlook& outlook);

}  // namespace breakwatch
