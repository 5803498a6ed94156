#include "detectors/steps/spread_watch.h"

#include <algorithm>
#include <utility>

#include "detectors/core/tuning.h"

namespace breakwatch {
namespace {

// Of the last block, about its drift.
float Roughness(const Recent& recent) {
  constexpr float kResolution = 1e-4F;  // What single precision can tell from a straight line.
  const std::int64_t from = recent.end() - SpreadWatch::kBlock;
  const float drift = (recent[recent.end() - 1] - recent[from - 1]) / SpreadWatch::kBlock;
  float sum = 0;
  for (std::int64_t i = from; i < recent.end(); ++i)
    sum += std::abs(recent[i] - recent[i - 1] - drift);
  const float roughness = sum / SpreadWatch::kBlock;
  return roughness > kResolution * (std::abs(drift) + std::abs(recent[from]) / Recent::kLength)
             ? roughness
             : 0;
}

float ShareOfTies(const Recent& recent) {
  int ties = 0;
  for (std::int64_t i = recent.end() - SpreadWatch::kBlock; i < recent.end(); ++i)
    ties += recent[i] == recent[i - 1] ? 1 : 0;
  return static_cast<float>(ties) / SpreadWatch::kBlock;
}

template <std::size_t kCount>
float MedianOf(std::span<const float, kCount> blocks) {
  std::array<float, kCount> sorted{};
  std::ranges::copy(blocks, sorted.begin());
  std::ranges::sort(sorted);
  return (sorted[(kCount - 1) / 2] + sorted[kCount / 2]) / 2;
}

}  // namespace

void SpreadWatch::LearnPersistence() {
  constexpr float kPairsKept = 300;
  const float now = std::log(blocks_[0]);
  const float before = std::log(blocks_[1]);
  pairs_ = std::min(pairs_ + 1, kPairsKept);
  mean_ += ((now + before) / 2 - mean_) / pairs_;
  squares_ += ((now - mean_) * (now - mean_) + (before - mean_) * (before - mean_)) / 2 -
              squares_ / kPairsKept;
  products_ += (now - mean_) * (before - mean_) - products_ / kPairsKept;
}

std::optional<SpreadChange> SpreadWatch::Update(const Recent& recent, double strictness) {
  if (recent.end() - recent.first() <= kBlock) return std::nullopt;
  std::copy_backward(blocks_.begin(), blocks_.end() - 1, blocks_.end());
  blocks_[0] = Roughness(recent);
  if (blocks_[0] > 0) ties_ += (ShareOfTies(recent) - ties_) / kWindow;
  filled_ = static_cast<std::uint8_t>(std::min<std::size_t>(filled_ + 1, blocks_.size()));
  if (filled_ > 1 && blocks_[0] > 0 && blocks_[1] > 0) LearnPersistence();
  if (overlooked_ > 0) --overlooked_;
  if (filled_ < blocks_.size()) return std::nullopt;

  // The range takes in only the older window, so that a change does not raise its own bar.
  const std::span<const float, 2 * kWindow> blocks(blocks_);
  const float before = MedianOf(blocks.last<kWindow>());
  const auto fading = static_cast<float>(1 + kBlock / tuning::kMemory);
  low_ = std::min(low_ * fading, before);
  high_ = std::max(high_ / fading, before);
  learnt_ += kBlock;

  const double bar = strictness * tuning::kOverSpreadRange *
                     (1 + tuning::kYoungSpread / (learnt_ + kBlock * CountOf(blocks)));
  const auto [calmest, roughest] = std::ranges::minmax(blocks.first<kWindow>());
  if (overlooked_ > 0 || (calmest <= bar * high_ && bar * roughest >= low_)) return std::nullopt;
  const float after = MedianOf(blocks.first<kWindow>());
  if (std::max(before, after) < tuning::kLeastSpreadRatio * std::min(before, after))
    return std::nullopt;

  // A series of rare events that falls silent has not frozen.
  if (after == 0 && ties_ > tuning::kRareEventTies) return std::nullopt;

  // Its first return is news as well. After that the series is known to have both spreads.
  if (!std::exchange(has_changed_, true)) {
    low_ = before > 0 ? Narrowed(static_cast<double>(low_) / before * after) : after;
    high_ = before > 0 ? Narrowed(static_cast<double>(high_) / before * after) : after;
  }
  filled_ = kWindow;
  return SpreadChange{
      DateSpread(recent, recent.end() - kBlock * (std::ssize(blocks) - 2), before, after), before,
      after, bar};
}

}  // namespace breakwatch
