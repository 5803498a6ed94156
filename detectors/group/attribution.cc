#include "detectors/group/attribution.h"

#include <array>

#include "detectors/core/distributions.h"
#include "detectors/core/tuning.h"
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

void AddRound(const ScoreTable& table, std::int64_t round, Change change, bool common,
              std::vector<Tally>& tallies) {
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
    tally = {tally.count + 1,
             tally.clipped + ClippedEvidence(*score - centre, change) /
                                 (change == Change::kLevel ? 1 : std::numbers::sqrt2),
             tally.whole + (change == Change::kLevel ? *score : Square(*score) - 1)};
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
// square of their sum is m times their excess sum of squares. If they go both ways, the same holds
// of the second and fourth of Hermite's polynomials, which also have a mean of 0 for the rest.
std::size_t CountMovers(const std::vector<GroupBreak::Mover>& movers, bool common) {
  constexpr double kFalseShare = 0.05;
  constexpr double kClear = 4;
  const double members = CountOf(movers);
  double plain = 1;
  double sum = 0;
  double excess = 0;
  double fourth = 0;
  for (std::size_t i = 0; i < movers.size(); ++i) {
    const auto rank = static_cast<double>(i + 1);
    if (2 * NormalCdf(-std::abs(movers[i].evidence)) <= kFalseShare * rank / members) plain = rank;
    sum += movers[i].evidence;
    excess += Square(movers[i].evidence) - 1;
    fourth += Square(Square(movers[i].evidence) - 3) - 6;
  }
  const double root = std::sqrt(members);
  // The alarm has waited for the sum to be large, so some of it is chance.
  double faint = common ? (Square(sum) - kClear * members) / std::max(excess, root) : 0;
  if (excess > kClear * root)
    faint = std::max(faint, Square(excess) / std::max(fourth, 3 * kClear * root));
  faint = std::min(faint, members);
  return static_cast<std::size_t>(std::round(faint > 2 * (plain + 1) ? faint : plain));
}

}  // namespace

double ClippedEvidence(double surprise, Change change) {
  constexpr double kClip = 3.5;
  const double clipped = std::clamp(surprise, -kClip, kClip);
  return change == Change::kLevel ? clipped : Square(clipped) - 1;
}

// A shift adds as much to the products of neighbours as to the squares, and a spread nothing.
bool LooksLikeSpread(const ScoreTable& table, std::int64_t date) {
  double squares = 0;
  double products = 0;
  double count = 0;
  for (std::int64_t round = std::max(date, table.first()) + 1; round < table.end(); ++round) {
    for (std::size_t member = 0; member < table.members(); ++member) {
      const std::optional<double> score = table.At(round, member);
      const std::optional<double> last = table.At(round - 1, member);
      if (!score || !last) continue;
      squares += ClippedEvidence(*score, Change::kVariance);
      products += ClippedEvidence(*score, Change::kLevel) * ClippedEvidence(*last, Change::kLevel);
      ++count;
    }
  }
  return squares - 2 * products > tuning::kLargestUsual * std::sqrt(2 * count);
}

GroupBreak Attribute(const ScoreTable& table, std::int64_t earliest, Change change, bool common) {
  GroupBreak found{.at = table.end() - 1, .change = change};
  std::vector<Tally> tallies(table.members());
  std::vector<Tally> best;
  double likeliest = -1;
  for (std::int64_t round = found.at; round >= std::max(earliest, table.first()); --round) {
    AddRound(table, round, change, common, tallies);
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
