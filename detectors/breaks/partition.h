#pragma once

#include <cstddef>
#include <functional>
#include <vector>

// Cutting a sample of `length` positions into segments of at least `shortest`.

namespace breakwatch {

// Of the positions from `start` up to but not including `end`.
using Cost = std::function<double(std::size_t start, std::size_t end)>;

struct Partition {
  std::vector<std::size_t> breaks;
  double cost = 0;
};

// Element m is the cheapest partition with m breaks, for m up to `most` or as many as fit, by Bai
// and Perron's (2003) dynamic programme. Beyond 1,500 positions it runs on a grid of dates, which
// are then moved to their best places.
std::vector<Partition> BestPartitions(const Cost& cost, std::size_t length, std::size_t shortest,
                                      int most);

// The same with breaks only at `dates`, in any order. A count of breaks whose every partition has
// an infinite cost is left out.
std::vector<Partition> BestPartitionsAmong(const Cost& cost, std::size_t length,
                                           std::size_t shortest, int most,
                                           std::vector<std::size_t> dates);

double CostOf(const Cost& cost, std::size_t length, const std::vector<std::size_t>& breaks);

// Up to `most` ascending breaks, each of which saved most when it was added.
std::vector<std::size_t> GreedyBreaks(const Cost& cost, std::size_t length, std::size_t shortest,
                                      int most);

// Inserts into the ascending `breaks` the one that saves most. Returns false if there is no room.
bool AddBestBreak(const Cost& cost, std::size_t length, std::size_t shortest,
                  std::vector<std::size_t>& breaks);

// Moves each break to its best place between its neighbours.
void RefineBreaks(const Cost& cost, std::size_t length, std::size_t shortest,
                  std::vector<std::size_t>& breaks);

// The position in [first, last] at which `score` is greatest. Over 600 positions it is sought on
// ever finer grids, for scores that cost a pass over the sample each.
std::size_t BestDate(std::size_t first, std::size_t last,
                     const std::function<double(std::size_t)>& score);

}  // namespace breakwatch
