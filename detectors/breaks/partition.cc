#include "detectors/breaks/partition.h"

#include <algorithm>
#include <cmath>
#include "detectors/core/vectorised.h"

namespace breakwatch {
namespace {

constexpr std::size_t kMostCandidates = 1500;

struct Split {
  std::size_t position = 0;
  double cost = HUGE_VAL;
};

Split BestSplit(const Cost& cost, std::size_t start, std::size_t end, std::size_t shortest) {
  Split best;
  for (std::size_t position = start + shortest; position + shortest <= end; ++position) {
    const double total = cost(start, position) + cost(position, end);
    if (total < best.cost) best = {position, total};
  }
  return best;
}

}  // namespace

double CostOf(const Cost& cost, std::size_t length, const std::vector<std::size_t>& breaks) {
  double total = 0;
  for (std::size_t i = 0; i <= breaks.size(); ++i)
    total += cost(i == 0 ? 0 : breaks[i - 1], i == breaks.size() ? length : breaks[i]);
  return total;
}

std::vector<std::size_t> GreedyBreaks(const Cost& cost, std::size_t length, std::size_t shortest,
                                      int most) {
  const auto saving = [&](std::size_t start, std::size_t end) {
    Split split = BestSplit(cost, start, end, shortest);
    split.cost -= cost(start, end);
    return split;
  };
  std::vector<std::size_t> breaks;
  std::vector<Split> splits{saving(0, length)};  // The best of each segment.
  while (std::ssize(breaks) < most) {
    const auto best = std::ranges::min_element(splits, {}, &Split::cost);
    const std::size_t position = best->position;
    if (position == 0) break;
    const auto segment = best - splits.begin();
    *best = saving(position, segment < std::ssize(breaks) ? breaks[segment] : length);
    splits.insert(best, saving(segment > 0 ? breaks[segment - 1] : 0, position));
    breaks.insert(breaks.begin() + segment, position);
  }
  return breaks;
}

std::vector<Partition> BestPartitionsAmong(const Cost& cost, std::size_t length,
                                           std::size_t shortest, int most,
                                           std::vector<std::size_t> dates) {
  std::erase_if(dates,
                [&](std::size_t date) { return date < shortest || date + shortest > length; });
  dates.push_back(length);
  std::ranges::sort(dates);
  dates.erase(std::unique(dates.begin(), dates.end()), dates.end());
  const std::size_t count = dates.size();
  // best[m * count + j]: the least cost of reaching date j with m breaks before it.
  std::vector<double> best((most + 1) * count, HUGE_VAL);
  std::vector<double> costs(count);  // From each earlier date to the one at hand.
  const auto measure = [&](std::size_t j) {
    std::size_t i = 0;
    for (; dates[i] + shortest <= dates[j]; ++i) costs[i] = cost(dates[i], dates[j]);
    return i;
  };
  for (std::size_t j = 0; j < count && length >= shortest; ++j) {
    best[j] = cost(0, dates[j]);
    const int deepest = j + 1 == count ? most : most - 1;
    const std::size_t earlier = deepest > 0 ? measure(j) : 0;
    for (int m = 1; m <= deepest; ++m) {
      best[m * count + j] = -LargestOver(0, earlier, -HUGE_VAL,
                                         [before = &best[(m - 1) * count], last = costs.data()](
                                             std::size_t i) { return -(before[i] + last[i]); });
    }
  }

  std::vector<Partition> partitions;
  for (int m = 0; m <= most; ++m) {
    if (!(best[m * count + count - 1] < HUGE_VAL)) continue;
    Partition partition{std::vector<std::size_t>(m), best[m * count + count - 1]};
    for (std::size_t j = count - 1, left = m; left > 0; --left) {
      // The minimum is one of these sums, to the last bit. The search starts where it is likeliest.
      const double* before = &best[(left - 1) * count];
      std::size_t i = j - 1;
      while (i > 0 && (dates[i] + shortest > dates[j] ||
                       before[i] + cost(dates[i], dates[j]) != best[left * count + j]))
        --i;
      partition.breaks[left - 1] = dates[j = i];
    }
    partitions.push_back(std::move(partition));
  }
  return partitions;
}

std::vector<Partition> BestPartitions(const Cost& cost, std::size_t length, std::size_t shortest,
                                      int most) {
  const std::size_t stride = (length + kMostCandidates - 1) / kMostCandidates;
  // A grid can straddle a short segment; greedy splitting finds those.
  std::vector<std::size_t> dates = GreedyBreaks(cost, length, shortest, stride > 1 ? most : 0);
  for (std::size_t position = 0; position < length; position += stride) dates.push_back(position);
  std::vector<Partition> partitions =
      BestPartitionsAmong(cost, length, shortest, most, std::move(dates));
  for (Partition& partition : partitions) {
    if (stride == 1) break;
    RefineBreaks(cost, length, shortest, partition.breaks);
    partition.cost = CostOf(cost, length, partition.breaks);
  }
  return partitions;
}

bool AddBestBreak(const Cost& cost, std::size_t length, std::size_t shortest,
                  std::vector<std::size_t>& breaks) {
  Split best;
  for (std::size_t segment = 0; segment <= breaks.size(); ++segment) {
    const std::size_t start = segment == 0 ? 0 : breaks[segment - 1];
    const std::size_t end = segment < breaks.size() ? breaks[segment] : length;
    Split split = BestSplit(cost, start, end, shortest);
    split.cost -= cost(start, end);
    if (split.cost < best.cost) best = split;
  }
  if (best.position == 0) return false;
  breaks.insert(std::lower_bound(breaks.begin(), breaks.end(), best.position), best.position);
  return true;
}

void RefineBreaks(const Cost& cost, std::size_t length, std::size_t shortest,
                  std::vector<std::size_t>& breaks) {
  for (std::size_t i = 0; i < breaks.size(); ++i) {
    const Split split = BestSplit(cost, i == 0 ? 0 : breaks[i - 1],
                                  i + 1 < breaks.size() ? breaks[i + 1] : length, shortest);
    if (split.position > 0) breaks[i] = split.position;
  }
}

std::size_t BestDate(std::size_t first, std::size_t last,
                     const std::function<double(std::size_t)>& score) {
  constexpr std::size_t kExhaustive = 600;
  constexpr std::size_t kGrid = 100;
  const std::size_t stride = last - first < kExhaustive ? 1 : (last - first) / kGrid;
  std::size_t best = first;
  double highest = -HUGE_VAL;
  for (std::size_t position = first; position <= last; position += stride) {
    const double value = score(position);
    if (value > highest) {
      highest = value;
      best = position;
    }
  }
  if (stride == 1) return best;
  return BestDate(std::max(best, first + stride) - stride, std::min(best + stride, last), score);
}

}  // namespace breakwatch
