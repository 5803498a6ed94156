// The parts of Monitor that fit a model to the kept history: the first fit, and later ones.

#include <algorithm>

#include "detectors/breaks/partition.h"
#include "detectors/breaks/segment_cost.h"
#include "detectors/monitor/monitor.h"
#include "detectors/monitor/screening.h"
#include "detectors/sequential/calibration.h"

namespace breakwatch {
namespace {

// The share of the false-alarm budget that ordinary shocks may spend by passing for jumps.
constexpr double kJumpShare = 0.2;

// The budget that the penalty for a break in ChooseModel suits.
constexpr double kPenaltyBudget = 1000;

constexpr int kLongestFreeSeason = 1000;

}  // namespace

void Monitor::TryToStart(Events& events) {
  cursor_.index = history().end();
  const Sample sample = FreshSample();
  if (sample.size() < kFewestRows) return;

  const Screening found = Screen(sample.values, sample.noise);
  const int season = options_->season.value_or(0);
  for (const std::size_t row : found.spikes) timeline_.MarkOutlier(sample.indices[row]);
  timeline_.AcceptRecurringOutliers(season, false);
  for (const std::size_t row : found.jumps) {
    if (season == 0) timeline_.BeginRegime({.start = timeline_.MomentOf(sample.indices[row])});
  }

  const std::optional<double> spacing = timeline_.spacing().SecondsPerObservation();
  const std::optional<double> duration = options_->false_alarm_seconds;
  false_alarm_every_ =
      duration && spacing
          ? std::round(std::clamp(*duration / *spacing, kShortestRunLength, kLongestRunLength))
          : options_->false_alarm_every;
  charts_ = DetectorBank(options_->detectors,
                         CalibrateThresholds(options_->detectors, false_alarm_every_));
  SetAsideEarlyBreak();
  Refit();
  monitoring_ = true;
  events.emplace_back(ReadyEvent{.at = timeline_.Newest(),
                                 .model = model_.spec(),
                                 .false_alarm_every = false_alarm_every_,
                                 .duration_ignored = duration && !spacing});
}

// A moderate break within the warm-up would pass for persistence, and dull the monitor for as long
// as it stayed in the history.
void Monitor::SetAsideEarlyBreak() {
  constexpr double kSearchPenalty =
      6;  // On top of that for any break: no alarm vouches for this one.
  constexpr std::size_t kShortestSearched = 60;  // In fewer, a cut random walk too often wins.
  const Sample sample = FreshSample();
  if (sample.size() < kShortestSearched || sample.segments.size() > 1 || sample.width > 0) return;
  const Choice unbroken = Choose(sample);
  double least = unbroken.score - kSearchPenalty;
  std::optional<std::size_t> start;
  const Sample adjusted = WithoutSeason(sample, unbroken.parts.profile);
  for (const Trend trend : {Trend::kConstant, Trend::kLinear}) {
    std::vector<std::size_t> rows;
    if (!AddBestBreak(SegmentCost(adjusted.values, trend), sample.size(), kFewestRows, rows))
      return;
    Sample broken = sample;
    broken.segments.push_back({.start = rows.front()});
    const Choice choice = Choose(broken);
    if (choice.spec.form == Form::kDifference || choice.drops_breaks || choice.score >= least)
      continue;
    least = choice.score;
    start = rows.front();
  }
  if (start) timeline_.BeginRegime({.start = timeline_.MomentOf(sample.indices[*start])});
}

Sample Monitor::FreshSample() {
  timeline_.Relearn(cursor_);
  return timeline_.Extract(cursor_);
}

// How much more evidence, in twice the log likelihood, this budget asks than the usual penalties
// do.
double Monitor::Caution() const {
  return 2 * std::log(std::max(1.0, false_alarm_every_ / kPenaltyBudget));
}

Choice Monitor::Choose(const Sample& sample, bool reconsider) const {
  return ChooseModel(sample,
                     {.form = options_->model,
                      .lags = options_->lags,
                      .season = options_->season,
                      .hints = {.calendar = timeline_.spacing().CalendarPeriod(),
                                .longest_any = std::min(options_->history / 2, kLongestFreeSeason)},
                      .incumbent = monitoring_ ? std::optional(model_.spec()) : std::nullopt,
                      .caution = Caution(),
                      .reconsider = reconsider});
}

Model Monitor::Build(const Sample& sample, const Choice& choice, bool was_clustered) const {
  const DetectorOptions& detectors = options_->detectors;
  const bool trained =
      !monitoring_ || choice.drops_breaks ||
      cursor_.index - sample.indices[sample.segments.back().start] >= options_->warmup;
  const bool classical = detectors.Has(Detector::kOlsCusum) || detectors.Has(Detector::kOlsMosum);
  const ModelOptions options{.was_clustered = was_clustered,
                             .jump_probability = kJumpShare / false_alarm_every_,
                             .classical = classical && trained ? &detectors : nullptr};
  if (choice.drops_breaks) return {sample.From(0), choice, options};
  return {sample, choice, options};
}

void Monitor::Adopt(const Sample& sample, const Choice& choice, Model model) {
  if (choice.drops_breaks) timeline_.MergeRegimes();
  model_ = std::move(model);
  schedule_.Plan(*options_, timeline_, sample, model_, cursor_.index);
  timeline_.SetCapacity(schedule_.capacity());
  undisturbed_until_ = 0;
}

void Monitor::Refit() {
  const Sample sample = FreshSample();
  // A counter that does nothing but reset leaves no rows; the old model must serve.
  if (monitoring_ && sample.size() < kFewestRows) return;
  const Choice choice = Choose(sample, schedule_.ClaimSeasonSearch(*options_, cursor_.index));
  Adopt(sample, choice, Build(sample, choice, model_.spec().clustered));
}

}  // namespace breakwatch
