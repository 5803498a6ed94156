#include "daemon/report/yardstick.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace breakwatch {
namespace {

constexpr int kLookBack = 120;
// Any move of a series that never moves is as large as can be.
constexpr double kLargest = 1000;

double Ratio(double change, double unit) {
  const double ratio = std::abs(change) / unit;
  return std::isnan(ratio) ? 0 : std::min(ratio, kLargest);
}

}  // namespace

Yardstick::Yardstick(const v1::SeriesView& view, int start, const std::string& transform)
    : logged_(transform == "log"),
      end_(view.first_index() + view.values_size()),
      move_(UsualMove(view.increases().empty() ? view.values() : view.increases(), start)),
      given_move_(UsualMove(view.values(), start)) {}

double Yardstick::Working(double value) const { return logged_ ? std::log(value) : value; }

// The mean absolute deviation of the changes: a past crisis sways it less than their standard
// deviation, and unlike their median it is not zero for a rate that seldom moves.
double Yardstick::UsualMove(const google::protobuf::RepeatedField<double>& values,
                            int start) const {
  const int end = std::min(std::max(start, kLookBack / 4), values.size());
  std::vector<double> moves;
  for (int i = std::max(end - kLookBack, 1); i < end; ++i) {
    const double move = Working(values[i]) - Working(values[i - 1]);
    if (std::isfinite(move)) moves.push_back(move);
  }
  const auto count = static_cast<double>(moves.size());
  const double mean = std::reduce(moves.begin(), moves.end()) / count;
  double sum = 0;
  for (const double move : moves) sum += std::abs(move - mean);
  return sum / count;
}

double Yardstick::SizeOf(v1::Change change, double before, double after,
                         std::uint64_t since) const {
  if (change == v1::CHANGE_VARIANCE) return Ratio(after - before, std::max(before, 0.0));
  if (change != v1::CHANGE_SLOPE) return Ratio(Working(after) - Working(before), move_);
  // The gap that the new slope has opened, against what so many usual moves add up to.
  const auto steps = static_cast<double>(end_ - std::min(since, end_));
  return Ratio((after - before) * std::sqrt(steps) / (logged_ ? 100 : 1), move_);
}

double Yardstick::SizeOf(const v1::Incident& incident) const {
  if (!incident.has_value()) return 0;
  return SizeOf(static_cast<v1::Change>(incident.what()), incident.expected(), incident.value(),
                incident.since_index());
}

double Yardstick::SizeOf(const v1::Event& event) const {
  if (event.has_incident()) return SizeOf(event.incident());
  if (event.has_before())
    return SizeOf(event.change(), event.before(), event.after(), event.break_index());
  if (event.has_value()) return SizeOf(v1::CHANGE_LEVEL, event.expected(), event.value(), 0);
  double size = event.withdrawn().empty() ? 0 : kLargest;
  for (const v1::RevisedValue& value : event.revised_values())
    size = std::max(size, Ratio(Working(value.after()) - Working(value.before()), given_move_));
  return size;
}

}  // namespace breakwatch
