#pragma once

#include "detectors/breaks/change.h"
#include "detectors/group/score_table.h"

namespace breakwatch {

// A move that a group's members share. Its places are rounds.
struct GroupBreak {
  struct Mover {
    std::size_t member = 0;
    // Its mean surprise since the date; for a spread, the mean of the squares less 1.
    double size = 0;
    double evidence = 0;  // In standard errors.
  };

  std::int64_t at = 0;
  std::int64_t date = 0;
  Change change = Change::kLevel;  // Or kVariance.
  std::size_t count = 0;      // Of the members that moved. Where each moved little, an estimate.
  std::vector<Mover> movers;  // Every member that has scores since, the clearest first.
  double rarity = 0;          // In rounds.
  bool lasted = true;         // If not, it has only just happened, and may be a spike.
  bool sudden = false;        // The members themselves are surprised, so it is no recovery.
};

// What a surprise says of a change of this kind, such that one outlier does not make a mover.
double ClippedEvidence(double surprise, Change change);

// Dates a move from `earliest` on, and says who moved. `common` says that the members' mean has
// moved, and not only some that stand out from it.
GroupBreak Attribute(const ScoreTable& table, std::int64_t earliest, Change change, bool common);

// Whether the members' surprises since `date` are too large, but keep to no side.
bool LooksLikeSpread(const ScoreTable& table, std::int64_t date);

}  // namespace breakwatch
