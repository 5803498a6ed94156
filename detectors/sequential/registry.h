#pragma once

// Every detector, one to a line. Its settings, calibration, readings and stored state follow from
// its header; chart.h says what that must hold.
#include "detectors/sequential/focus.h"
#include "detectors/sequential/mosum.h"
#include "detectors/sequential/ols_charts.h"
#include "detectors/sequential/page_cusum.h"
#include "detectors/sequential/recursive_cusum.h"
#include "detectors/sequential/shiryaev_roberts.h"
#include "detectors/sequential/variance_cusum.h"
