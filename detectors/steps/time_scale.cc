#include "detectors/steps/time_scale.h"

#include <utility>
#include "detectors/core/tuning.h"

namespace breakwatch {

double Records::Bar() const {
  return std::max(tuning::kOverSecondRecord * sizes_[1], tuning::kOverThirdRecord * sizes_[2]);
}

TimeScale::Move TimeScale::Compare(double usual_spread) const {
  std::array<Measure, kNew + kOld> blocks = blocks_;
  for (std::size_t age = 0; age < blocks.size(); ++age)
    blocks[age].level += drift_ * static_cast<float>(age);
  const std::span fresh = std::span(blocks).first(kNew);
  const std::span old = std::span(blocks).subspan(kNew, filled_ - kNew);
  const Measure after = Middle(fresh);
  const Measure before = Middle(old);
  const float sign = after.level > before.level ? 1 : -1;

  // How far the block that is nearest to the other side lies from its own side's median.
  const auto reach = [](std::span<const Measure> side, float middle, float towards) {
    float farthest = 0;
    for (const Measure& block : side)
      farthest = std::max(farthest, towards * (block.level - middle));
    return farthest;
  };
  Move move{.before = before.level - drift_ * kNew,
            .after = after.level,
            .size = after.level - before.level};
  move.gap = sign * move.size - reach(fresh, after.level, -sign) -
             tuning::kOldEdge * reach(old, before.level, sign);
  if (after.spread > 0 && before.spread > 0 && usual_spread > 0) {
    move.spread = std::hypot(after.spread, before.spread) / std::sqrt(2.0F);
    move.unit = std::pow(move.spread / usual_spread, tuning::kSpreadPower) /
                (usual_unit_ > 0 ? usual_unit_ : 1);
    move.size /= move.unit;
    move.gap /= move.unit;
  }
  return move;
}

void TimeScale::Learn(const Move& move, int block) {
  constexpr float kUnitGain = 0.02F;
  constexpr float kDriftShare = 0.3F;
  if (move.spread > 0)
    usual_unit_ = usual_unit_ > 0 ? usual_unit_ * (1 + kUnitGain * (move.unit - 1)) : move.unit;
  const float size = sizes_.back();
  const float gap = gaps_.back();
  sizes_ = {move.size, sizes_[0], sizes_[1]};
  gaps_ = {move.gap, gaps_[0], gaps_[1]};
  if (queued_ < kNew) {
    ++queued_;
    return;
  }
  const float gain = 1 / std::min<float>(++learnt_, tuning::kUsualWindows * kNew);
  const float limit =
      learnt_ > 2 * kNew && usual_ > 0 ? tuning::kLargestLearnt * usual_ : HUGE_VALF;
  usual_ += gain * (std::min(std::abs(size), limit) - usual_);
  drift_ += gain * kDriftShare * std::clamp(size, -limit / 2, limit / 2) / ((kNew + kOld) / 2.0F);
  records_.Scale(1 - block / tuning::kMemory);
  // One move shows in several comparisons, and must set one record at most.
  largest_ = std::max(largest_, gap);
  if (++since_record_ < 2 * kNew) return;
  records_.Add(std::exchange(largest_, 0));
  since_record_ = 0;
}

void TimeScale::Overwrite(std::int64_t first, std::int64_t end, float level) {
  for (std::int64_t age = std::max<std::int64_t>(first, 0);
       age < std::min<std::int64_t>(end, filled_); ++age) {
    blocks_[age].level = level - drift_ * static_cast<float>(age);
  }
}

void TimeScale::Skip(int moves) {
  queued_ = static_cast<std::int8_t>(-moves);
  largest_ = 0;
}

void TimeScale::MoveOrigin(float by) {
  for (Measure& block : blocks_) block.level = Narrowed(block.level - by);
}

}  // namespace breakwatch
