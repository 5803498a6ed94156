#include "detectors/breaks/partition.h"

#include <algorithm>
#include <cmath>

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

// Where segments may start or end, 0 and `length` included.
std::vector<std::size_t> Candidates(const Cost& cost, std::size_t length, std::size_t shortest,
                                    int most) {
  std::vector<std::size_t> edges;
  const std::size_t stride = (length + kMostCandidates - 1) / kMostCandidates;
  // A grid can straddle a short segment; greedy splitting finds those.
  for (int added = 0; stride > 1 && added < most; ++added)
    AddBestBreak(cost, length, shortest, edges);
  for (std::size_t position = 0; position < length; position += stride) edges.push_back(position);
  edges.push_back(length);
  std::sort(edges.begin(), edges.end());
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  return edges;
}

}  // namespace

std::vector<Partition> BestPartitions(const Cost& cost, std::size_t length, std::size_t shortest,
                                      int most) {
  const std::vector<std::size_t> edges = Candidates(cost, length, shortest, most);
  const std::size_t layers = most + 1;
  // best[j * layers + m]: the cheapest way to reach edge j with m breaks, and its last break's
  // edge.
  std::vector<Split> best(edges.size() * layers);
  for (std::size_t j = 1; j < edges.size(); ++j) {
    if (edges[j] < shortest || (edges[j] != length && edges[j] + shortest > length)) continue;
    best[j * layers].cost = cost(0, edges[j]);
    const std::size_t deepest = edges[j] == length ? layers : layers - 1;
    for (std::size_t i = 1; deepest > 1 && edges[i] + shortest <= edges[j]; ++i) {
      if (edges[i] < shortest) continue;
      const double last = cost(edges[i], edges[j]);
      for (std::size_t m = 1; m < deepest; ++m) {
        const double total = best[i * layers + m - 1].cost + last;
        if (total < best[j * layers + m].cost) best[j * layers + m] = {i, total};
      }
    }
  }

  std::vector<Partition> partitions;
  for (std::size_t m = 0; m < layers && best[(edges.size() - 1) * layers + m].cost < HUGE_VAL;
       ++m) {
    Partition partition{.breaks = std::vector<std::size_t>(m)};
    for (std::size_t j = edges.size() - 1, left = m; left > 0; --left) {
      j = best[j * layers + left].position;
      partition.breaks[left - 1] = edges[j];
    }
    if (edges.size() <= length) RefineBreaks(cost, length, shortest, partition.breaks);
    for (std::size_t segment = 0; segment <= m; ++segment) {
      partition.cost += cost(segment == 0 ? 0 : partition.breaks[segment - 1],
                             segment == m ? length : partition.breaks[segment]);
    }
    partitions.push_back(std::move(partition));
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
