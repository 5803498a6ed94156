#include "detectors/monitor/modeller.h"

#include <algorithm>

#include "detectors/breaks/partition.h"
#include "detectors/breaks/segment_cost.h"

namespace breakwatch {
namespace {

// The share of the false-alarm budget that ordinary shocks may spend by passing for jumps.
constexpr double kJumpShare = 0.2;

// The budget that the penalty for a break in ChooseModel suits.
constexpr double kPenaltyBudget = 1000;

constexpr int kLongestFreeSeason = 1000;

}  // namespace

double Modeller::Caution() const {
  return 2 * std::log(std::max(1.0, false_alarm_every / kPenaltyBudget));
}

Choice Modeller::Choose(const Sample& sample, bool reconsider) const {
  return ChooseModel(sample,
                     {.form = options.model,
                      .lags = options.lags,
                      .season = season,
                      .hints = {.calendar = calendar_period,
                                .longest_any = std::min(options.history / 2, kLongestFreeSeason)},
                      .incumbent = incumbent,
                      .caution = Caution(),
                      .reconsider = reconsider});
}

Model Modeller::Build(const Sample& sample, const Choice& choice, bool was_clustered) const {
  const DetectorOptions& detectors = options.detectors;
  const bool trained = !incumbent || choice.drops_breaks ||
                       now - sample.indices[sample.segments.back().start] >= options.warmup;
  const bool classical = detectors.Has(Detector::kOlsCusum) || detectors.Has(Detector::kOlsMosum);
  const ModelOptions fitting{.was_clustered = was_clustered,
                             .jump_probability = kJumpShare / false_alarm_every,
                             .classical = classical && trained ? &detectors : nullptr};
  if (choice.drops_breaks) return {sample.From(0), choice, fitting};
  return {sample, choice, fitting};
}

std::optional<std::size_t> Modeller::FindEarlyBreak(const Sample& sample) const {
  constexpr double kSearchPenalty =
      6;  // On top of that for any break: no alarm vouches for this one.
  constexpr std::size_t kShortestSearched = 60;  // In fewer, a cut random walk too often wins.
  if (sample.size() < kShortestSearched || sample.segments.size() > 1 || sample.width > 0)
    return std::nullopt;
  const Choice unbroken = Choose(sample);
  double least = unbroken.score - kSearchPenalty;
  std::optional<std::size_t> start;
  const Sample adjusted = WithoutSeason(sample, unbroken.parts.profile);
  for (const Trend trend : {Trend::kConstant, Trend::kLinear}) {
    std::vector<std::size_t> rows;
    if (!AddBestBreak(SegmentCost(adjusted.values, trend), sample.size(), kFewestRows, rows))
      return std::nullopt;
    Sample broken = sample;
    broken.segments.push_back({.start = rows.front()});
    const Choice choice = Choose(broken);
    if (choice.spec.form == Form::kDifference || choice.drops_breaks || choice.score >= least)
      continue;
    least = choice.score;
    start = rows.front();
  }
  return start;
}

}  // namespace breakwatch
