#include "detectors/inference/null_distribution.h"

#include <algorithm>

#include "detectors/core/errors.h"
#include "detectors/core/memo.h"
#include "detectors/core/values.h"

namespace breakwatch {

NullDistribution::NullDistribution(int draws, const Draw& draw) {
  Random random(1);
  sorted_.reserve(draws);
  for (int failures = 0; std::ssize(sorted_) < draws;) {
    try {
      sorted_.push_back(draw(random));
    } catch (const InfeasibleError&) {
      if (++failures > draws) throw;
    }
  }
  std::sort(sorted_.begin(), sorted_.end());
}

std::shared_ptr<const NullDistribution> NullDistribution::Cached(const std::string& key, int draws,
                                                                 const Draw& draw) {
  constexpr std::size_t kCacheSize = 2048;
  static Memo<std::pair<std::string, int>, std::shared_ptr<const NullDistribution>> cache(
      kCacheSize);
  return cache.Get({key, draws}, [&] { return std::make_shared<NullDistribution>(draws, draw); });
}

CriticalValues NullDistribution::Critical(Tail tail) const {
  return CriticalValuesBy([&](double level) {
    return SortedQuantile(sorted_, tail == Tail::kLower ? level : 1 - level);
  });
}

double NullDistribution::PValue(double statistic, Tail tail) const {
  const auto as_extreme =
      tail == Tail::kLower
          ? std::upper_bound(sorted_.begin(), sorted_.end(), statistic) - sorted_.begin()
          : sorted_.end() - std::lower_bound(sorted_.begin(), sorted_.end(), statistic);
  // The observed sample counts as one more draw, so a p-value is never 0.
  return (static_cast<double>(as_extreme) + 1) / (CountOf(sorted_) + 1);
}

void NullDistribution::Judge(TestResult& result) const {
  result.critical_values = Critical(result.tail);
  result.p_value = PValue(result.statistic, result.tail);
}

}  // namespace breakwatch
