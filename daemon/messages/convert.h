#pragma once

#include <functional>
#include <string>

#include "breakwatch/v1/event.pb.h"
#include "config/settings.h"

// The library's results as protobuf messages.

namespace breakwatch {

// How to name the rows of a sample.
struct RowNames {
  std::function<std::int64_t(std::size_t)> index;
  std::function<std::string(std::size_t)> time;
};

v1::DateInterval ToProto(const Interval& interval, double confidence, const RowNames& rows);
v1::Change ToProto(Change change);
v1::Verdict ToProto(Verdict verdict);
std::optional<Verdict> FromProto(v1::Verdict verdict);
v1::DetectorReading ToProto(const Reading& reading);
v1::TestResult ToProto(const TestResult& result, const RowNames& rows);
v1::Coefficient ToProto(const RegimeFit::Term& term);
v1::Model ToProto(const ModelSpec& spec, const SeriesSettings& settings, double false_alarm_every);

// In the user's units.
v1::Segment ToProto(const SegmentEstimate& segment, Transform transform, const RowNames& rows);

v1::HalfLife ToProto(const HalfLife& half_life);
v1::Prediction ToProto(const Prediction& prediction, Transform transform, Calendar calendar);

}  // namespace breakwatch
