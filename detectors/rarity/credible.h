#pragma once

#include "detectors/core/values.h"
#include "detectors/rarity/channels.h"

namespace breakwatch {

// The greatest rarity that the series' past can vouch for. Tails fitted to
// a few hundred values cannot show that anything comes once a year. So the bound starts from the
// square of the series' age, and grows with how long the move has lasted and with its multiple of
// the range that the series has lately covered, its `season` included.
//
// A series that `blips` is one that may stand still between short rises. Until it has shown some,
// its range says nothing of them.
double CredibleRarity(const Surprise& move, const Channels& channels, Values season, bool blips);

}  // namespace breakwatch
