#pragma once

#include "detectors/classify/classifier.h"
#include "detectors/classify/root_tests.h"
#include "detectors/classify/stretch.h"

// How tests become a verdict. Each adds its tests to the result as it goes, so they are there even
// if it then throws InfeasibleError.

namespace breakwatch {

// Returns the test that decided. `stretch` is the testable part of `whole`.
RootTest WeighUnitRoot(const Stretch& stretch, Values whole, Trend trend, Level level,
                       Classification& result);

// For a sample with regressors: whether departures from the current regime's relation fade.
void WeighRelation(const Sample& sample, Level level, Classification& result);

// A sample's regressors, from `row` on.
Columns RegressorColumns(const Sample& sample, std::size_t row = 0);

}  // namespace breakwatch
