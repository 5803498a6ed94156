#include "detectors/monitor/explanations.h"

#include <algorithm>
#include <utility>

namespace breakwatch {
namespace {

// Two steps the same way in quick succession are far rarer than one ramp.
constexpr double kRampBonus = 12;

// Dates the open break again on `sample`, which it changes to match, and returns the best
// model. `direction` is that of the new alarm.
Choice ReviseOpenBreak(const Modeller& modeller, const Model& running, const Alarm& open,
                       Sample& sample, double direction) {
  const BreakEstimate revised =
      Investigate(WithoutSeason(sample, running.profile()), open, modeller.options.detectors)
          .estimate;
  Segment& last = sample.segments.back();
  if (revised.position > sample.segments[sample.segments.size() - 2].start) {
    last.start = revised.position;
    last.cause = revised.change;
  }
  Choice choice = modeller.Choose(sample);
  if (last.cause == Change::kVariance || last.cause == Change::kRelation ||
      revised.size * direction <= 0)
    return choice;

  const Change cause = std::exchange(last.cause, Change::kSlope);
  Choice sloped = modeller.Choose(sample, false);
  sloped.score -= kRampBonus;
  if (sloped.score < choice.score) return sloped;
  last.cause = cause;
  return choice;
}

}  // namespace

std::optional<Fit> ExplainByNewSeason(const Modeller& modeller, const Sample& broken) {
  constexpr std::size_t kShortestRun = 3;
  constexpr int kApart = 30;
  const std::size_t first =
      broken.FirstOfRun(std::max(kApart, 2 * modeller.incumbent.value_or(ModelSpec()).season));
  if (modeller.season == 0 || first + kShortestRun > broken.segments.size()) return std::nullopt;
  const Sample run = broken.FromSegment(first);
  const Sample unbroken = run.From(0);
  const int given = modeller.season.value_or(0);
  if (std::ssize(run) < std::max<std::int64_t>(kFewestRows, 2 * given + 2)) return std::nullopt;
  const Choice choice = modeller.Choose(unbroken);
  if (choice.spec.season == 0 || choice.score > modeller.Choose(run, false).score)
    return std::nullopt;
  return Fit{unbroken, choice, modeller.Build(unbroken, choice, false)};
}

std::optional<Fit> FitLongSeason(const Modeller& modeller, const Sample& sample) {
  const Sample unbroken = sample.From(0);
  if (unbroken.size() < kFewestRows) return std::nullopt;
  const int period = FindSeason(unbroken, Decompose(unbroken, Form::kTrend, 0), {.longest_any = 0});
  if (2 * period <= modeller.options.history) return std::nullopt;
  Choice choice = modeller.Choose(sample);
  if (2 * choice.spec.season <= modeller.options.history) return std::nullopt;
  Model model = modeller.Build(sample, choice, false);
  return Fit{sample, std::move(choice), std::move(model)};
}

std::optional<Fit> ExplainByRamp(const Modeller& modeller, Sample sample, const Fit& broken,
                                 const BreakEstimate& estimate) {
  Segment& last = sample.segments.back();
  if (sample.segments.size() < 2 || last.cause != Change::kLevel ||
      last.selected_end <= last.start || estimate.change == Change::kVariance ||
      modeller.options.model || sample.width > 0)
    return std::nullopt;
  last.cause = Change::kSlope;
  Choice choice = ChooseModel(sample, {.form = Form::kTrend,
                                       .lags = modeller.options.lags,
                                       .season = broken.choice.spec.season,
                                       .reconsider = false});
  if (choice.score > broken.choice.score + kRampBonus ||
      choice.parts.baselines.back().slope() * estimate.size <= 0)
    return std::nullopt;
  Model model = modeller.Build(sample, choice, false);
  return Fit{std::move(sample), std::move(choice), std::move(model)};
}

std::optional<Fit> ExplainWithoutBreak(const Modeller& modeller, const Model& running,
                                       Sample sample, const Alarm* open, const Fit& broken,
                                       const BreakEstimate& estimate, bool jump) {
  const Change change = estimate.change;
  const ModelSpec& old = running.spec();
  const bool recent = open != nullptr && change != Change::kVariance && sample.segments.size() > 1;
  Choice choice = recent
                      ? ReviseOpenBreak(modeller, running, *open, sample, jump ? 0 : estimate.size)
                      : modeller.Choose(sample);
  // Extra lags can fit any few wild values, so they are no explanation of a jump.
  const bool differs = recent || choice.spec.form != old.form || choice.spec.season != old.season ||
                       (!jump && choice.spec.lags > old.lags);
  // A new variance looks like a cluster too, so the past must have hinted at clustering.
  const auto clustered_before = [&] {
    const Sample past = sample.Before(estimate.position);
    return past.size() >= kFewestRows &&
           modeller.Build(past, modeller.Choose(past, false), true).spec().clustered;
  };
  const bool newly_clustered = !jump && change == Change::kVariance && !old.clustered &&
                               broken.model.scorer().explains_breaks() && clustered_before();
  // Being wrong about a trend, or missing a unit root, a season or a lag, brings false alarms
  // whatever the thresholds are. Against those explanations a break needs as much evidence as the
  // budget asks of the charts.
  const bool grave = (choice.spec.form != old.form && old.form != Form::kDifference) ||
                     choice.spec.season > old.season || broken.choice.spec.lags > old.lags;
  // A lag that only the unbroken model wants may be the break itself, so it gets half the benefit.
  const double margin = modeller.Caution() * (grave ? 1 : choice.spec.lags > old.lags ? 0.5 : 0);
  if (!(differs && choice.score <= broken.choice.score + margin) && !newly_clustered)
    return std::nullopt;

  Model model = modeller.Build(sample, choice, old.clustered || newly_clustered);
  return Fit{std::move(sample), std::move(choice), std::move(model)};
}

}  // namespace breakwatch
