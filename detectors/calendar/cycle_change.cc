#include "detectors/calendar/cycle_change.h"

#include <algorithm>
#include <utility>

#include "detectors/core/tuning.h"
#include "detectors/core/values.h"

namespace breakwatch {
namespace {

constexpr double kEvidence = tuning::kCycleEvidence;

// The weighted least squares line of y on x, which are functions of a point and its place.
struct Line {
  double intercept = 0;
  double slope = 0;
};

template <typename Points, typename Y, typename X>
Line LineThrough(const Points& points, Y y, X x) {
  double weight = 0;
  double mean_x = 0;
  double mean_y = 0;
  double squares = 0;
  double products = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const double w = points[i].weight;
    weight += w;
    const double dx = x(i) - mean_x;
    mean_x += w / weight * dx;
    mean_y += w / weight * (y(i) - mean_y);
    squares += w * dx * (x(i) - mean_x);
    products += w * dx * (y(i) - mean_y);
  }
  const double slope = squares > 0 ? products / squares : 0;
  return {mean_y - slope * mean_x, slope};
}

}  // namespace

void CycleChange::Point::Merge(const Point& other) {
  weight += other.weight;
  value += other.weight / weight * (other.value - value);
  profile += other.weight / weight * (other.profile - profile);
}

void CycleChange::Add(double value, double profile, double spread) {
  constexpr std::size_t kMostPoints = 128;
  const Point point{value, profile, 1 / spread};
  if (filled_ == 0 && points_.size() == kMostPoints) {
    for (std::size_t i = 0; i < kMostPoints / 2; ++i) {
      points_[i] = points_[2 * i];
      points_[i].Merge(points_[2 * i + 1]);
    }
    points_.resize(kMostPoints / 2);
    stride_ *= 2;
  }
  filled_ == 0 ? points_.push_back(point) : points_.back().Merge(point);
  filled_ = (filled_ + 1) % stride_;
}

CycleChange::Misfit CycleChange::MisfitOf(const Reading& reading) const {
  const auto adjusted = [&](std::size_t i) {
    return points_[i].value - reading.size * points_[i].profile;
  };
  const auto time = [&](std::size_t i) { return reading.sloped ? static_cast<double>(i) : 0; };
  const Line line =
      reading.scaled ? Line{level_ * reading.size / size_} : LineThrough(points_, adjusted, time);
  double squares = 0;
  double products = 0;
  double last = 0;
  for (std::size_t i = 0; i < points_.size(); ++i) {
    const double error =
        std::sqrt(points_[i].weight) * (adjusted(i) - line.intercept - line.slope * time(i));
    squares += Square(error) +
               points_[i].weight * Square(tuning::kCycleGrain * size_ * points_[i].profile);
    products += error * std::exchange(last, error);
  }
  squares += Square(RoundingNoise(std::abs(level_)));
  const double autocorrelation = std::max(0.0, products / squares);
  return {squares, (CountOf(points_) - 2) * (1 - autocorrelation) / (1 + autocorrelation)};
}

// Wald's statistic.
double CycleChange::Evidence(const Misfit& misfit, const Misfit& rival) {
  constexpr double kLeastGain = 0.25;  // However many values show it, less is not worth a change.
  const double gain = rival.squares / misfit.squares - 1;
  return gain > kLeastGain ? std::max(misfit.count, 0.0) * gain : 0;
}

bool CycleChange::Favours(double former, double size) const {
  return Evidence(MisfitOf({former}), MisfitOf({size})) > kEvidence;
}

std::optional<CycleChange::Reading> CycleChange::Scaled() const {
  double products = 0;
  double squares = 0;
  for (const Point& point : points_) {
    const double expected = level_ + size_ * point.profile;
    products += point.weight * expected * point.value;
    squares += point.weight * Square(expected);
  }
  if (!(level_ > 0 && size_ > 0 && products >= 0 && squares > 0)) return std::nullopt;
  return Reading{.size = size_ * products / squares, .scaled = true};
}

std::optional<CycleChange::Reading> CycleChange::Better(double size, double former,
                                                        bool free) const {
  std::optional<Reading> best;
  double most = kEvidence;
  const auto offer = [&](const Reading& reading, double doubt) {
    const double evidence =
        Evidence(MisfitOf(reading), MisfitOf({.size = size, .sloped = reading.sloped})) - doubt;
    // A line must also be needed.
    if (evidence <= most ||
        (reading.sloped && !(Evidence(MisfitOf(reading), MisfitOf({0})) > doubt)))
      return;
    most = evidence;
    best = reading;
  };
  // The less that a reading was to be expected, the more it must show.
  if (const std::optional<Reading> scaled = Scaled()) offer(*scaled, 0);
  for (const double known : {size_, former}) offer({known}, 0);
  offer({0}, kEvidence);
  // Over a part of its turn, a smooth cycle is much like a line itself.
  offer({.size = 0, .sloped = true}, (free ? 2 : 10) * kEvidence);
  if (!free) return best;
  const Line line = LineThrough(
      points_, [&](std::size_t i) { return points_[i].value; },
      [&](std::size_t i) { return points_[i].profile; });
  if (line.slope > 0) offer({line.slope}, 2 * kEvidence);
  return best;
}

}  // namespace breakwatch
