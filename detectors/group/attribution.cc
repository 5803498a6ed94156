#include "detectors/group/attribution.h"

#include <array>
#include "detectors/core/distributions.h"
#include "detectors/core/values.h"

namespace breakwatch {
namespace {

// A member's scores from some round to the latest.
struct Tally {
  double count = 0;
  double clipped = 0;  // So that one outlier does not make a mover.
  double whole = 0;

  double Evidence() const { return count > 0 ? clipped / std::sqrt(count) : 0; }
};

void AddRound(const ScoreTable& table, std::int64_t round, bool common,
              std::vector<Tally>& tallies) {
  constexpr double kClip = 3.5;
  constexpr std::size_t kFewestToCentre = 8;
  std::vector<double> scores;
  for (std::size_t member = 0; member < tallies.size() && !common; ++member) {
    if (const std::optional<double> score = table.At(round, member)) scores.push_back(*score);
  }
  const double centre = scores.size() >= kFewestToCentre ? QuantileInPlace(scores, 0.5) : 0;
  for (std::size_t member = 0; member < tallies.size(); ++member) {
    const std::optional<double> score = table.At(round, member);
    if (!score) continue;
    Tally& tally = tallies[member];
    tally = {tally.count + 1, tally.clipped + std::clamp(*score - centre, -kClip, kClip),
             tally.whole + *score};
  }
}

// Twice the log likelihood ratio: of one shift in all, or of their own in those that stand out.
double Likelihood(const std::vector<Tally>& tallies, bool common) {
  constexpr double kPerMover = 5;
  Tally all;
  double own = 0;
  for (const Tally& tally : tallies) {
    all = {all.count + tally.count, all.clipped + tally.clipped};
    own += std::max(0.0, Square(tally.Evidence()) - kPerMover);
  }
  return common ? Square(all.Evidence()) : own;
}

// By Benjamini and Hochberg's (1995) rule. If m members move alike and too little for that, the
// square of their sum is m times their excess sum of squares.
std::size_t CountMovers(const std::vector<GroupBreak::Mover>& movers, bool common) {
  constexpr double kFalseShare = 0.05;
  const double members = CountOf(movers);
  double plain = 1;
  double sum = 0;
  double excess = 0;
  for (std::size_t i = 0; i < movers.size(); ++i) {
    const auto rank = static_cast<double>(i + 1);
    if (2 * NormalCdf(-std::abs(movers[i].evidence)) <= kFalseShare * rank / members) plain = rank;
    sum += movers[i].evidence;
    excess += Square(movers[i].evidence) - 1;
  }
  const double faint =
      common ? std::min(Square(sum) / std::max(excess, std::sqrt(members)), members) : 0;
  return static_cast<std::size_t>(std::round(faint > 2 * plain ? faint : plain));
}

}  // namespace

GroupBreak Attribute(const ScoreTable& table, std::int64_t earliest, bool common) {
  GroupBreak found{.at = table.end() - 1};
  std::vector<Tally> tallies(table.members());
  std::vector<Tally> best;
  double likeliest = -1;
  for (std::int64_t round = found.at; round >= std::max(earliest, table.first()); --round) {
    AddRound(table, round, common, tallies);
    const double likelihood = Likelihood(tallies, common);
    if (likelihood <= likeliest) continue;
    likeliest = likelihood;
    best = tallies;
    found.date = round;
  }
  for (std::size_t member = 0; member < best.size(); ++member) {
    if (best[member].count > 0)
      found.movers.push_back(
          {member, best[member].whole / best[member].count, best[member].Evidence()});
  }
  // Clipping makes all large moves alike, so their size counts as well.
  const auto rank = [&](const std::array<double, 2>& log_odds) {
    std::ranges::stable_sort(found.movers, std::greater(), [&](const GroupBreak::Mover& mover) {
      return std::pair(Square(mover.evidence) / 2 + log_odds[mover.evidence > 0 ? 1 : 0],
                       std::abs(mover.size));
    });
  };
  rank({});
  found.count = CountMovers(found.movers, common);
  // Where the movers go one way, a member that goes the other is more likely there by chance.
  std::array<double, 2> ways{0.5, 0.5};
  for (std::size_t i = 0; i < std::min(found.count, found.movers.size()); ++i)
    ++ways[found.movers[i].evidence > 0 ? 1 : 0];
  rank({std::log(ways[0]), std::log(ways[1])});
  return found;
}

}  // namespace breakwatch
