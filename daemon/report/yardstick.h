#pragma once

#include <string>

#include "breakwatch/v1/control.pb.h"
#include "detectors/monitor/options.h"

namespace breakwatch {

// Measures a series' news in its usual moves from one observation to the next, so that series in
// any units can be ranked together.
class Yardstick {
 public:
  // Learns from the values before the one at `start`.
  Yardstick(const v1::SeriesView& view, int start, const std::string& transform);

  double SizeOf(const v1::Event& event) const;
  double SizeOf(const v1::Incident& incident) const;
  Transform transform() const { return logged_ ? Transform::kLog : Transform::kNone; }

 private:
  double Working(double value) const;
  double UsualMove(const google::protobuf::RepeatedField<double>& values, int start) const;
  double SizeOf(v1::Change change, double before, double after, std::uint64_t since) const;

  bool logged_;
  std::uint64_t end_;
  double move_;
  double given_move_;  // Before a transform such as a difference. Revisions are of those values.
};

}  // namespace breakwatch
