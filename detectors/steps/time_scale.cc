#include "detectors/steps/time_scale.h"

#include <utility>
#include "detectors/core/tuning.h"

namespace breakwatch {

double Records::Bar() const {
  return std::max(tuning::kOverSecondRecord * sizes_[1], tuning::kOverThirdRecord * sizes_[2]);
}

void TimeScale::Overwrite(std::int64_t first, std::int64_t end, float level) {
  for (std::int64_t age = std::max<std::int64_t>(first, 0);
       age < std::min<std::int64_t>(end, filled_); ++age) {
    blocks_[age].level = level - drift_ * static_cast<float>(age);
  }
}

void TimeScale::Skip(int moves) {
  queued_ = static_cast<std::int16_t>(-moves);
  largest_ = 0;
}

void TimeScale::MoveOrigin(float by) {
  for (Measure& block : blocks_) block.level = Narrowed(block.level - by);
}

}  // namespace breakwatch
