#include "detectors/steps/step_dating.h"

#include <algorithm>
#include <utility>

namespace breakwatch {
namespace {

// `weigh` gives each value's vote for being after the change, and a bonus for being the first.
template <typename Weigh>
StepDate BestDate(const Recent& recent, std::int64_t from, Weigh weigh) {
  constexpr double kVotesOfDoubt = 2.5;  // Dates this near to the best make up the interval.
  const std::int64_t end = recent.end();
  from = std::clamp(from, std::min(recent.first() + 1, end - 1), end - 1);
  std::array<double, Recent::kLength> scores{};
  double votes = 0;
  StepDate found{end - 1};
  for (std::int64_t i = end - 1; i >= from; --i) {
    const auto [vote, bonus] = weigh(i);
    votes += vote;
    scores[i - from] = votes + bonus;
    if (scores[i - from] > scores[found.date - from]) found.date = i;
  }
  found.earliest = found.latest = found.date;
  for (std::int64_t i = from; i < end; ++i) {
    if (scores[i - from] < scores[found.date - from] - kVotesOfDoubt) continue;
    found.earliest = std::min(found.earliest, i);
    found.latest = std::max(found.latest, i);
  }
  return found;
}

}  // namespace

StepDate DateStep(const Recent& recent, std::int64_t from, float before, float after) {
  const double half = (static_cast<double>(after) - before) / 2;
  return BestDate(recent, from, [&](std::int64_t i) {
    if (half == 0) return std::pair(0.0, 0.0);
    // In a slot whose spread is as large as the step, a value says little.
    const double weight = 1 / (1 + 10 * Square(recent.SpreadAt(i) / half));
    return std::pair(weight * std::clamp((recent[i] - before - half) / half, -1.0, 1.0),
                     weight * std::clamp((recent[i] - recent[i - 1]) / half, -2.0, 2.0));
  });
}

StepDate DateSpread(const Recent& recent, std::int64_t from, double before, double after) {
  constexpr double kLargestRatio = 1000;
  constexpr double kLargestVote = 4;
  const double least = std::max(before, after) / kLargestRatio;
  before = std::max(before, least);
  after = std::max(after, least);
  return BestDate(recent, from, [&](std::int64_t i) {
    const double distance = std::abs(recent[i] - recent[i - 1]);
    const double vote = std::log(before / after) + distance * (1 / before - 1 / after);
    return std::pair(std::clamp(vote, -kLargestVote, kLargestVote), 0.0);
  });
}

}  // namespace breakwatch
