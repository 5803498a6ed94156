#include "detectors/steps/move_finder.h"
#include "detectors/core/tuning.h"

namespace breakwatch {
namespace {

constexpr int kNew = TimeScale::kNew;
constexpr int kWindow = TimeScale::kNew + TimeScale::kOld;

// What single precision can tell apart, with room to spare.
constexpr float kResolution = 1e-5F;

}  // namespace

// Until a scale has seen a few windows it leans on the next shorter one, as if the series wandered.
double MoveFinder::UsualAt(std::size_t scale) const {
  constexpr double kWindowsToStandAlone = 4;
  constexpr double kGrowth = 1.2;
  if (scale >= kMedians || scales_[scale].learnt() >= kNew * kWindowsToStandAlone)
    return scales_[scale].usual();
  const double own = scales_[scale].windows() / kWindowsToStandAlone;
  return std::lerp(kGrowth * (scale == 0 ? noise_ : UsualAt(scale - 1)), scales_[scale].usual(),
                   own);
}

double MoveFinder::Usual(double length) const {
  std::size_t fitting = 0;
  while (fitting < kMedians && kScales[fitting].block * kNew <= 1.4 * length) ++fitting;
  return fitting == 0 ? noise_ : UsualAt(fitting - 1);
}

// A short past understates what a series can do.
double MoveFinder::Caution(double windows, const Conditions& conditions) const {
  return conditions.strictness *
         (1 + tuning::kFewWindows / (1 + windows) + tuning::kFewObservations / (1 + observations_));
}

std::optional<UnusualMove> MoveFinder::Update(const Recent& recent, const Conditions& conditions) {
  constexpr double kObservationsToClip = 20;
  const std::int64_t end = recent.end();
  if (conditions.learning && end - recent.first() > 1) {
    double distance = std::abs(recent[end - 1] - recent[end - 2] - drift());
    if (++observations_ > kObservationsToClip && noise_ > 0) {
      distance = std::min(distance, tuning::kLargestNoise * noise_);
    }
    noise_ += (distance - noise_) / std::min<double>(observations_, tuning::kNoiseMemory);
  }
  constexpr double kWorthALook = 2.5;  // In units of the noise.
  std::optional<UnusualMove> found;
  if (std::abs(recent[end - kNew] - recent[end - kNew - 1] - static_cast<float>(drift())) >
      kWorthALook * noise_)
    found = FindJump(recent, conditions);
  if (end % kScales[0].block != 0) return found;
  if (conditions.learning) jumps_.Scale(1 - kScales[0].block / tuning::kMemory);
  resolution_ *= 0.99F;
  [&]<std::size_t... kScale>(std::index_sequence<kScale...>) {
    (UpdateScale<kScale>(recent, conditions, found), ...);
  }
  (std::make_index_sequence<kScales.size()>());
  return found;
}

// Three values that stay clear of the three before them, most of the way in one bound.
std::optional<UnusualMove> MoveFinder::FindJump(const Recent& recent,
                                                const Conditions& conditions) {
  const std::int64_t date = recent.end() - kNew;
  const auto drifted = static_cast<float>(drift());
  const float bound = recent[date] - recent[date - 1] - drifted;
  if (date - kNew < recent.first()) return std::nullopt;
  const float sign = bound > 0 ? 1 : -1;
  const auto at = [&](int offset) {
    return sign * (recent[date + offset] - drifted * static_cast<float>(offset));
  };
  const float before = MedianOf(at(-3), at(-2), at(-1));
  const double old_edge =
      std::lerp<double>(before, std::max({at(-3), at(-2), at(-1)}), tuning::kOldEdge);
  const double gap = std::min(std::min({at(0), at(1), at(2)}) - old_edge,
                              std::abs(bound) / tuning::kJumpShareOfGap);
  const double spread = std::max(recent.SpreadAt(date), recent.SpreadAt(date - 1));
  const double unit =
      spread > 0 && conditions.usual_spread > 0 ? UnitOf(spread, conditions.usual_spread) : 1;
  const double usual = std::max<double>(tuning::kUsualJumps, jumps_.Bar()) * noise_ * unit;
  const double least = resolution_ + kResolution * (std::abs(before) + conditions.usual_spread);
  const double bar = std::max(
      Caution(observations_ / kNew, conditions) * std::max(usual, tuning::kOverSpread * spread),
      least);
  const bool unheard_of = gap > least && UnheardOf(recent, sign, conditions);
  if (gap > bar || unheard_of) {
    return UnusualMove{
        .before = sign * before,
        .after = sign * MedianOf(at(0), at(1), at(2)),
        .bar = Narrowed(unheard_of ? std::min(bar, tuning::kOverNoise * noise_) : bar),
        .span = 2 * kNew,
        .jump = true,
        .unheard_of = unheard_of};
  }
  if (conditions.learning && conditions.searching && noise_ > 0)
    jumps_.Add(Narrowed(gap / (noise_ * unit)));
  return std::nullopt;
}

// While all of a series' past is at hand, that is a better yardstick than habits half learnt.
bool MoveFinder::UnheardOf(const Recent& recent, float sign, const Conditions& conditions) const {
  constexpr double kLeastRange = 3.5;  // In noise. A step wipes out the values before it.
  if (observations_ >= Recent::kLength || noise_ == 0) return false;
  const std::int64_t date = recent.end() - kNew;
  float low = HUGE_VALF;
  float high = -HUGE_VALF;
  for (std::int64_t i = recent.first(); i < date; ++i) {
    low = std::min(low, sign * recent[i]);
    high = std::max(high, sign * recent[i]);
  }
  const double range = std::max<double>(high - low, kLeastRange * noise_);
  const double gap =
      std::min({sign * recent[date], sign * recent[date + 1], sign * recent[date + 2]}) - high;
  return gap > std::sqrt(conditions.strictness) * range *
                   std::max(tuning::kOverRange, range / (tuning::kNarrowRange * noise_));
}

// A long block is summed up from the blocks of a shorter scale.
template <std::size_t kScale>
Measure MoveFinder::BlockOf(const Recent& recent) const {
  constexpr Layout kOwn = kScales[kScale];
  if constexpr (kOwn.parts > 0) {
    const std::span<const Measure> parts = scales_[kOwn.shorter].blocks();
    if (parts.size() >= kOwn.parts) {
      if (kOwn.parts > 4 || parts[0].spread > 0) return Middle(parts.first(kOwn.parts));
      return {kOwn.parts == 3
                  ? MedianOf(parts[0].level, parts[1].level, parts[2].level)
                  : MedianOf(parts[0].level, parts[1].level, parts[2].level, parts[3].level)};
    }
  }
  if constexpr (kOwn.follows != Follows::kMedian) {
    constexpr float kSign = kOwn.follows == Follows::kCeiling ? 1 : -1;
    float extreme = -HUGE_VALF;
    for (int age = 1; age <= kOwn.block; ++age)
      extreme = std::max(extreme, kSign * recent[recent.end() - age]);
    return {kSign * extreme};
  } else if constexpr (kOwn.parts == 0) {
    return recent.LatestLevel<kOwn.block>();
  } else {
    return recent.Level(recent.end() - kOwn.block, recent.end());
  }
}

template <std::size_t kScale>
void MoveFinder::UpdateScale(const Recent& recent, const Conditions& conditions,
                             std::optional<UnusualMove>& found) {
  constexpr Layout kOwn = kScales[kScale];
  if (recent.end() % kOwn.block != 0 || recent.end() - recent.first() < kOwn.block) return;
  TimeScale& scale = scales_[kScale];
  scale.Push(BlockOf<kScale>(recent));
  if (!scale.ready()) return;
  const TimeScale::Move move = scale.Compare(conditions.usual_spread);
  // No bar is this low, and few moves are this high.
  constexpr double kWorthALook = 3;
  if (move.gap > kWorthALook * UsualAt(kScale)) [[unlikely]] {
    if (const std::optional<UnusualMove> unusual = Judge(kScale, move, recent, conditions)) {
      if (!found) found = unusual;
      if (unusual->of_an_edge &&
          (unusual->after > unusual->before) == (found->after > found->before))
        found->of_an_edge = true;
      return;
    }
  }
  if (conditions.learning && (kOwn.follows != Follows::kMedian || (!found && conditions.searching)))
    scale.Learn(move, kOwn.block);
}

std::optional<UnusualMove> MoveFinder::Judge(std::size_t index, const TimeScale::Move& move,
                                             const Recent& recent,
                                             const Conditions& conditions) const {
  constexpr double kWindowsForAnEdge = 2;
  const TimeScale& scale = scales_[index];
  const int block = kScales[index].block;
  const bool edge = kScales[index].follows != Follows::kMedian;
  const double usual = UsualAt(index) * (tuning::kUsualMoves *
                                         (edge ? 1 : std::pow(block / 8.0, tuning::kUsualSlope)));
  const double noise =
      noise_ * (edge ? 1 : tuning::kOverNoise * std::pow(block, -tuning::kNoisePower));
  const double record = scale.records().Bar();
  const double least =
      std::max(noise / std::max(1.0F, move.unit), tuning::kOverSpread * move.spread / move.unit);
  const double bar =
      std::max({Caution(scale.windows(), conditions) * std::max(usual, record),
                conditions.strictness * least,
                resolution_ + kResolution * (std::abs(move.after) + conditions.usual_spread)});
  if (move.gap > bar && (!edge || scale.windows() > kWindowsForAnEdge)) {
    if (!edge)
      return UnusualMove{move.before, move.after, Narrowed(bar * move.unit), (kWindow + 1) * block};
    // A floor that moves without the median is a change of spread.
    const std::int64_t date = recent.end() - std::int64_t{kNew} * block;
    const float before = recent.Level(date - std::int64_t{kNew} * block, date).level +
                         Narrowed(scale.drift() * kNew);
    const float after = recent.Level(date, recent.end()).level;
    if ((after - before) / move.size > tuning::kEdgeShare) {
      return UnusualMove{before, after, Narrowed(bar), (kNew + 1) * block,
                         (move.size > 0) == (kScales[index].follows == Follows::kFloor)};
    }
  }
  return std::nullopt;
}

void MoveFinder::AddRecord(double size, double length) {
  if (length >= tuning::kJumpLength && noise_ > 0) jumps_.Add(Narrowed(size / noise_));
  for (std::size_t scale = 0; scale < kMedians; ++scale) {
    if (kScales[scale].block * kNew <= length) scales_[scale].AddRecord(Narrowed(size));
  }
}

void MoveFinder::Overwrite(const Recent& recent, std::int64_t from, std::int64_t to, float level) {
  for (std::size_t scale = 0; scale < kMedians; ++scale) {
    const std::int64_t block = kScales[scale].block;
    const std::int64_t latest = recent.end() / block - 1;
    scales_[scale].Overwrite(latest - (to - 1) / block, latest - from / block + 1, level);
  }
}

void MoveFinder::BeginLevel(const Recent& recent, std::int64_t date, float level) {
  Overwrite(recent, 0, date, level);
  for (std::size_t scale = 0; scale < kScales.size(); ++scale) {
    const std::int64_t since = (recent.end() - date) / kScales[scale].block;
    if (scale >= kMedians) scales_[scale].Clear();
    scales_[scale].Skip(
        scale < kMedians ? static_cast<int>(std::max<std::int64_t>(kWindow - since, 0)) : 0);
  }
}

void MoveFinder::Clear() {
  for (TimeScale& scale : scales_) {
    scale.Clear();
    scale.Skip(0);
  }
}

void MoveFinder::MoveOrigin(float by) {
  resolution_ = std::max(resolution_, kResolution * std::abs(by));
  for (TimeScale& scale : scales_) scale.MoveOrigin(by);
}

}  // namespace breakwatch
