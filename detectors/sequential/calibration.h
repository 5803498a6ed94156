#pragma once

#include <array>
#include "detectors/sequential/detector_bank.h"

namespace breakwatch {

// Thresholds at which the enabled charts together raise one false alarm per `false_alarm_every`
// N(0, 1) scores, when all start again after each alarm.
//
// Each chart gets a fixed share of the budget through run_lengths.h. The charts often fire on the
// same run of scores, which leaves part of the budget unspent; a seeded simulation of this very
// bank measures that part and hands it back. The first call for a set of options takes about a
// tenth of a second. Thread-safe.
Thresholds CalibrateThresholds(const DetectorOptions& options, double false_alarm_every);

// The factor by which the charts' separate rates must exceed the joint one at this run length.
double SimulateOverlap(const DetectorOptions& options, double run_length);

// What that gives for the default charts at 100 and 3,000, which spares each start the simulation.
inline constexpr std::array kUsualOverlaps{1.497454327643007, 1.1806747162445097};

}  // namespace breakwatch
