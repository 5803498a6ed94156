#include "detectors/group/member_scorer.h"

#include <algorithm>

#include "detectors/core/values.h"

namespace breakwatch {
namespace {

constexpr double kWarmup = 20;
constexpr double kMemory = 500;
constexpr double kClip = 3;
constexpr double kWild = 4;
constexpr double kLongestRun = 10;  // After so many wild values the member has moved for good.
constexpr double kUnitRoot = 0.97;  // Estimates of a root of 1 fall short of it.

}  // namespace

double MemberScorer::Root() const {
  const double estimate =
      squares_ > 0 && rows_ > 2 ? std::max(products_ / squares_, -kUnitRoot) : 0;
  return estimate > kUnitRoot ? 1 : estimate;
}

std::optional<MemberScorer::Score> MemberScorer::Take(double value, double spread) {
  if (count_ <= 0) {
    if (count_ == 0) Learn(value);
    count_ = std::max(count_, 0.0);
    lag_ = value;
    return std::nullopt;
  }
  const double root = Root();
  const double lag = lag_ - lag_mean_;
  // Brown, Durbin and Evans (1975), equation 2.
  const double inflation =
      Square(spread) *
      (1 + 1 / count_ + (root < 1 && squares_ > 0 ? std::min(Square(lag) / squares_, 1.0) : 0));
  const double error = value - mean_ - root * lag;
  const double square = Bounded(Square(error) / inflation);
  const bool scored = ++rows_ > kWarmup && variance_ > Square(RoundingNoise(std::abs(value)));
  const double surprise = scored ? error / std::sqrt(variance_ * inflation) : 0;
  const bool wild = std::abs(surprise) > kWild;
  variance_ += ((wild ? Square(kWild) * variance_ : square) - variance_) / std::min(rows_, kMemory);

  // A jump must not pass into the lag at once, or in a walk it would show for one round only.
  run_ = !wild ? 0 : std::copysign(1.0, surprise) + (run_ * surprise > 0 ? run_ : 0);
  if (std::abs(run_) >= kLongestRun) {
    run_ = 0;
    if (root < 1) count_ = 0;  // A walk keeps its drift.
    lag_ = value;
  } else {
    const double kept = wild ? value - error * (1 - 1 / std::abs(surprise)) : value;
    Learn(kept);
    lag_ = kept;
  }
  if (!scored) return std::nullopt;
  return Score{surprise, Standardise(std::clamp(surprise, -kClip, kClip))};
}

// Welford's updates, which fade.
void MemberScorer::Learn(double value) {
  count_ = std::min(count_ + 1, kMemory);
  const double gain = 1 / count_;
  const double lag = lag_ - lag_mean_;
  const double now = value - mean_;
  squares_ = Bounded(squares_ * (1 - 1 / kMemory) + (1 - gain) * lag * lag);
  products_ = Bounded(products_ * (1 - 1 / kMemory) + (1 - gain) * lag * now);
  lag_mean_ += gain * lag;
  mean_ += gain * now;
}

// Clipping moves the mean of skewed shocks, by little in one member and by much in their sum.
double MemberScorer::Standardise(double clipped) {
  constexpr double kPriorScores = 10;
  constexpr double kLeastSpread = 0.5;
  scores_ = std::min(scores_ + 1, kMemory);
  const double gain = 1 / (scores_ + kPriorScores);
  const double centred = clipped - centre_;
  const double score = centred / std::sqrt(std::max(spread_, kLeastSpread));
  centre_ += gain * centred;
  spread_ += gain * (Square(centred) - spread_);
  return score;
}

}  // namespace breakwatch
