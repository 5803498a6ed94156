#include "detectors/steps/habits.h"

#include <algorithm>
#include <array>

#include "detectors/core/tuning.h"
#include "detectors/core/values.h"

namespace breakwatch {

double Excursions::Excursion::FadedLength(std::int64_t now) const {
  const double age = std::max(0.0, static_cast<double>(now) - static_cast<double>(end));
  return length / (1 + Square(age / tuning::kExcursionMemory));
}

void Excursions::Add(double size, double usual, double length, std::int64_t now) {
  constexpr std::size_t kKept = 12;
  // Waiting cannot help against a longer one.
  if (length > tuning::kLongestWait || size <= tuning::kNotable * usual) return;
  // The further it stands out from the usual moves, the heavier the tail that it belongs to.
  const double reach = size * std::min<double>(size / (tuning::kReach * usual), tuning::kMostReach);
  past_.push_back({Narrowed(reach), Narrowed(length), now});
  if (past_.size() <= kKept) return;
  past_.erase(std::ranges::min_element(past_, {}, [&](const Excursion& excursion) {
    return excursion.FadedLength(now) * std::sqrt(std::sqrt(excursion.reach));
  }));
}

double Excursions::Wait(double size, std::int64_t now) const {
  std::array<double, 3> longest{};
  for (const Excursion& excursion : past_) {
    double length = excursion.reach < size ? 0 : excursion.FadedLength(now);
    for (double& record : longest) {
      if (length > record) std::swap(length, record);
    }
  }
  return std::max(
      tuning::kOverLongest * longest[0] + tuning::kWaitAfterSpike * std::min(1.0, longest[0]),
      tuning::kOverThird * longest[2]);
}

void Extremes::Add(double move, std::int64_t now) {
  rise_ = Narrowed(std::max(Furthest(1, now), move));
  fall_ = Narrowed(std::max(Furthest(-1, now), -move));
  noted_ = now;
}

double Extremes::Furthest(double move, std::int64_t now) const {
  const double age = std::max(0.0, static_cast<double>(now) - static_cast<double>(noted_));
  return (move > 0 ? rise_ : fall_) / (1 + age / tuning::kExtremeMemory);
}

KnownLevels::Level& KnownLevels::Find(double value, double tolerance) {
  constexpr std::size_t kKept = 8;
  const auto found = std::ranges::find_if(
      levels_, [&](const Level& level) { return std::abs(level.value - value) < tolerance; });
  const Level level = found == levels_.end() ? Level{value} : *found;
  if (found != levels_.end() || levels_.size() >= kKept) {
    levels_.erase(found != levels_.end() ? found : levels_.begin());
  }
  return levels_.emplace_back(level);
}

bool KnownLevels::Visit(double from, double to) {
  constexpr double kTolerance = 0.15;  // Of the step.
  constexpr int kMostVisits = 100;
  const double tolerance = kTolerance * std::abs(to - from);
  // A series may drift to a level as well as step to it, as a saw's teeth do.
  const bool drifted = !levels_.empty() && std::abs(levels_.back().value - from) >= tolerance;
  Level& origin = Find(from, tolerance);
  const int left = origin.visits;
  if (drifted) origin.visits = static_cast<std::uint8_t>(std::min(left + 1, kMostVisits));
  Level& reached = Find(to, tolerance);
  const bool known = std::min<int>(left, reached.visits) >= tuning::kKnownVisits;
  reached.visits = static_cast<std::uint8_t>(std::min(reached.visits + 1, kMostVisits));
  return known;
}

}  // namespace breakwatch
