// Simulates the one table of critical values that is too slow to make on each run:
//
//   build/make_tables > detectors/unit_root/zivot_andrews_table.inc

#include <cstdio>

#include "detectors/unit_root/zivot_andrews.h"

int main() {
  using namespace breakwatch;
  constexpr int kDraws = 30000;
  std::printf("// Written by tests/tools/make_tables.cc, from %d random walks for each row.\n",
              kDraws);
  for (const DateRule rule : {DateRule::kRoot, DateRule::kBreak}) {
    for (const BreakModel model : {BreakModel::kLevel, BreakModel::kSlope, BreakModel::kBoth}) {
      for (const int length : kZivotAndrewsLengths) {
        const NullDistribution null(kDraws, [&](Random& random) {
          return ZivotAndrewsStatistic(random.Walk(length), {model, rule, {.fixed = 0}}).statistic;
        });
        const char* separator = "{";
        for (const double probability : kZivotAndrewsProbabilities) {
          std::printf("%s%.3f", separator, SortedQuantile(null.sorted(), probability));
          separator = ", ";
        }
        std::printf("},  // %s, %s, %d\n", Name(rule).data(), Name(model).data(), length);
      }
    }
  }
}
