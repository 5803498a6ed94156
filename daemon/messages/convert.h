#pragma once

#include <functional>
#include <string>

#include "breakwatch/v1/event.pb.h"
#include "config/settings.h"

// The library's results as protobuf messages.

namespace breakwatch {

// Prints the time of a position in a sample.
using TimeOfRow = std::function<std::string(std::size_t)>;

v1::Change ToProto(Change change);
v1::Verdict ToProto(Verdict verdict);
v1::DetectorReading ToProto(const Reading& reading);
v1::TestResult ToProto(const TestResult& result, const TimeOfRow& time_of);
v1::Model ToProto(const ModelSpec& spec, const SeriesSettings& settings, double false_alarm_every);

// In the user's units.
v1::Segment ToProto(const SegmentEstimate& segment, const Sample& sample, Transform transform,
                    const TimeOfRow& time_of);

}  // namespace breakwatch
