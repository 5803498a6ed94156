#pragma once

#include "detectors/group/score_table.h"

namespace breakwatch {

// A break that a group's members share. Its places are rounds.
struct GroupBreak {
  struct Mover {
    std::size_t member = 0;
    double size = 0;      // Its mean surprise since the break.
    double evidence = 0;  // In standard errors.
  };

  std::int64_t at = 0;
  std::int64_t date = 0;
  std::size_t count = 0;      // Of the members that moved. Where each moved little, an estimate.
  std::vector<Mover> movers;  // Every member that has scores since, the clearest first.
  double statistic = 0;
  double threshold = 0;
};

// Dates a break from `earliest` on, and says who moved. `common` says that the alarm came of the
// members' mean, and not of some that stand out from it.
GroupBreak Attribute(const ScoreTable& table, std::int64_t earliest, bool common);

}  // namespace breakwatch
