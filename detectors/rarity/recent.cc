#include "detectors/rarity/recent.h"

#include <utility>

#include "detectors/core/values.h"

namespace breakwatch {
namespace {

// `weigh` gives each value's vote for being after the change, and a bonus for being the first.
template <typename Weigh>
DateRange BestDate(const Recent& recent, std::int64_t from, bool clear, Weigh weigh) {
  const double votes_of_doubt = clear ? 2.5 : 4;  // Dates this near the best make the interval.
  const std::int64_t last = recent.end() - 1;
  from = std::max(from, recent.first() + 1);
  std::array<double, Recent::kLength> scores{};
  double votes = 0;
  DateRange found{last, last, last};
  for (std::int64_t i = last; i >= from; --i) {
    const auto [vote, bonus] = weigh(i);
    votes += vote;
    scores[last - i] = votes + bonus;
    if (scores[last - i] > scores[last - found.date]) found = {i, i, i};
  }
  for (std::int64_t i = from; i <= last; ++i) {
    if (scores[last - i] < scores[last - found.date] - votes_of_doubt) continue;
    found.earliest = std::min(found.earliest, i);
    found.latest = std::max(found.latest, i);
  }
  return found;
}

}  // namespace

Measure Middle(std::span<Measure> measures) {
  const std::size_t count = measures.size();
  std::ranges::sort(measures, {}, &Measure::level);
  if (std::ranges::all_of(measures, [](const Measure& measure) { return measure.spread == 1; }))
    return {(measures[(count - 1) / 2].level + measures[count / 2].level) / 2};
  double total = 0;
  for (const Measure& measure : measures) total += 1 / Square(measure.spread);
  const double spread = std::sqrt(CountOf(measures) / total);
  double below = 0;
  for (std::size_t i = 0; i + 1 < measures.size(); ++i) {
    below += 1 / Square(measures[i].spread);
    if (2 * below == total) return {(measures[i].level + measures[i + 1].level) / 2, spread};
    if (2 * below > total) return {measures[i].level, spread};
  }
  return {measures.back().level, spread};
}

Measure Recent::Level(std::int64_t from, std::int64_t to, double drift, std::int64_t at) const {
  from = std::clamp(from, first(), end_ - 1);
  to = std::clamp(to, from + 1, end_);
  // Blocks of two come at every second value, and need no sorting.
  if (to - from == 2 && spreads_.empty()) {
    const auto level = [&](std::int64_t i) {
      return values_[SlotOf(i)] + drift * static_cast<double>(at - i);
    };
    return {(level(from) + level(from + 1)) / 2};
  }
  thread_local std::array<Measure, kLength> measures;
  for (std::int64_t i = from; i < to; ++i) {
    measures[i - from] = (*this)[i];
    measures[i - from].level += drift * static_cast<double>(at - i);
  }
  return Middle(std::span(measures).first(to - from));
}

double Recent::Roughness(std::int64_t from, std::int64_t to, double drift) const {
  from = std::max(from, first() + 1);
  double sum = 0;
  for (std::int64_t i = from; i < to; ++i)
    sum += std::abs((*this)[i].level - (*this)[i - 1].level - drift) / (*this)[i].spread;
  return sum / static_cast<double>(std::max<std::int64_t>(to - from, 1));
}

// Each value votes for the level that it is nearer to, so that a spike counts for no more than any
// other. A bound of the right size at the date itself counts as well.
DateRange Recent::DateStep(std::int64_t from, double before, double after, double drift) const {
  const double half = (after - before) / 2;
  const double quietest = Level(from, end_).spread;
  const bool clear = Roughness(end_ - kLength / 8, end_, drift) < std::abs(half);
  return BestDate(*this, from, clear, [&](std::int64_t i) {
    if (half == 0) return std::pair(0.0, 0.0);
    const auto [level, spread] = (*this)[i];
    const double weight = std::min(1.0, quietest / spread);
    const double middle = before + half - drift * static_cast<double>(end_ - 1 - i);
    const double bound = level - (*this)[i - 1].level - drift;
    return std::pair(weight * std::clamp((level - middle) / half, -1.0, 1.0),
                     weight * std::clamp(bound / half, -2.0, 2.0));
  });
}

// The votes are log likelihood ratios of exponential distances.
DateRange Recent::DateSpread(std::int64_t from, double before, double after) const {
  constexpr double kLargestVote = 4;
  const double least = std::max(RoundingNoise(0), std::max(before, after) / 1000);
  before = std::max(before, least);
  after = std::max(after, least);
  const bool clear = std::abs(std::log(before / after)) > 2;
  return BestDate(*this, from, clear, [&](std::int64_t i) {
    const double vote = std::log(before / after) + Roughness(i, i + 1) * (1 / before - 1 / after);
    return std::pair(std::clamp(vote, -kLargestVote, kLargestVote), 0.0);
  });
}

}  // namespace breakwatch
