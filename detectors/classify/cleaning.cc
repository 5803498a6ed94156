#include "detectors/classify/cleaning.h"

#include <algorithm>
#include <numeric>

#include "detectors/classify/clock_season.h"
#include "detectors/classify/segmentation.h"
#include "detectors/classify/stretch.h"
#include "detectors/model/choice.h"
#include "detectors/monitor/screening.h"
#include "detectors/monitor/snapshot.h"

namespace breakwatch {
namespace {

constexpr int kLongestFreeSeason = 400;
constexpr double kFew = 4;  // Two pulses.

// Noise is judged before a huge value can raise it.
Screening Screened(Values y) {
  return Screen(y, RoundingNoise(std::abs(Quantile({y.begin(), y.end()}, 0.5))), kFew);
}

// Spikes that are all that a series ever does are its events, and no outliers.
std::vector<std::size_t> Spikes(Values y) {
  std::vector<std::size_t> spikes = Screened(y).spikes;
  if (CountOf(spikes) > kFew && Sparse(y)) spikes.clear();
  return spikes;
}

// For a series of rare events, 1 where there is one and 0 elsewhere. Such a series breaks or has a
// season by its rate of events, whatever their sizes.
std::optional<Sample> Occurrences(const Sample& sample) {
  if (!Sparse(sample.values)) return std::nullopt;
  Sample events = sample;
  const double rest = Quantile(sample.values, 0.5);
  for (double& value : events.values) value = value == rest ? 0 : 1;
  if (static_cast<double>(std::ranges::count(Differences(events.values), 1.0)) <= 2 * kFew)
    return std::nullopt;
  events.noise = RoundingNoise(1);
  return events;
}

// The series whose steps are the sample's, less the median step at their phase. One odd value
// leaves a median alone, where a mean would echo it in every cycle.
std::vector<double> WithoutMedianSeason(const Sample& sample, int period) {
  Columns steps(period);
  const auto adjacent = [&](std::size_t row) {
    return sample.times[row] - sample.times[row - 1] == 1;
  };
  for (std::size_t row = 1; row < sample.size(); ++row) {
    if (adjacent(row))
      steps[PhaseOf(sample.times[row], period)].push_back(sample.values[row] -
                                                          sample.values[row - 1]);
  }
  std::vector<double> medians(period);
  for (int phase = 0; phase < period; ++phase)
    medians[phase] = steps[phase].empty() ? 0 : QuantileInPlace(steps[phase], 0.5);
  std::vector<double> y(sample.size(), sample.values.front());
  for (std::size_t row = 1; row < sample.size(); ++row) {
    const double step =
        sample.values[row] - sample.values[row - 1] - medians[PhaseOf(sample.times[row], period)];
    y[row] = y[row - 1] + (adjacent(row) ? step : 0);
  }
  return y;
}

Sample Cut(Sample sample, const Segmentation& segmentation) {
  sample.segments.resize(1);
  for (const std::size_t row : segmentation.breaks) {
    sample.segments.push_back(
        {.start = row,
         .cause = segmentation.trend == Trend::kLinear ? Change::kSlope : Change::kLevel});
  }
  return sample;
}

Segmentation Segmented(const Sample& sample) {
  if (const std::optional<Sample> events = Occurrences(sample))
    return DescribeBySegments(events->values, {});
  const std::vector<double> y = Evened(sample).y;
  const std::vector<std::size_t> jumps = Screened(y).jumps;
  std::vector<std::size_t> lasting;
  for (std::size_t i = 0; i < jumps.size(); ++i) {
    // A large shock that fades is no break.
    constexpr std::size_t kFollowed = 7;
    const std::size_t jump = jumps[i];
    const Values after = Values(y).subspan(
        jump, std::min(kFollowed, (i + 1 < jumps.size() ? jumps[i + 1] : y.size()) - jump));
    if ((Quantile({after.begin(), after.end()}, 0.5) - y[jump - 1]) / (y[jump] - y[jump - 1]) > 0.5)
      lasting.push_back(jump);
  }
  return DescribeBySegments(y, lasting);
}

// Keeps the breaks at which the lines part by more than half of the most that they do.
Segmentation Largest(const Sample& sample, Segmentation segmentation) {
  const std::vector<Baseline> lines =
      Decompose(Cut(sample, segmentation), Form::kTrend, 0).baselines;
  std::vector<double> gaps;
  for (std::size_t i = 0; i < segmentation.breaks.size(); ++i) {
    const Point at = sample.At(segmentation.breaks[i]);
    gaps.push_back(std::abs(lines[i + 1].Expected(at, at) - lines[i].Expected(at, at)));
  }
  std::vector<std::size_t> kept;
  for (std::size_t i = 0; i < gaps.size(); ++i) {
    if (2 * gaps[i] > std::ranges::max(gaps)) kept.push_back(segmentation.breaks[i]);
  }
  segmentation.breaks = std::move(kept);
  return segmentation;
}

struct Description {
  Segmentation segmentation;
  std::vector<double> profile;
  double score = 0;
};

// The season and the breaks are each estimated with the other in place.
Description Describe(const Sample& sample, std::vector<double> profile, const SeasonHints& hints) {
  const auto season = static_cast<int>(profile.size());
  Description description{.profile = std::move(profile)};
  for (int round = 0; round < (season > 0 ? 2 : 1); ++round) {
    description.segmentation = Segmented(WithoutSeason(sample, description.profile));
    Choice choice = ChooseModel(Cut(sample, description.segmentation),
                                {.season = season, .hints = hints, .reconsider = false});
    description.profile = std::move(choice.parts.profile);
    description.score = choice.score;
  }
  return description;
}

// Whether most cycles resemble the others, so that the season is not two spikes that line up.
bool Repeats(const Sample& sample, const Description& description) {
  constexpr double kLeastShare = 0.2;
  const std::size_t period = description.profile.size();
  const Scratch deviations =
      Decompose(Cut(sample, description.segmentation), Form::kTrend, 0).deviations;
  const ScratchOf<std::size_t> phases = PhasesOf(sample, period);
  std::vector<double> sums(period);
  for (std::size_t row = 0; row < sample.size(); ++row) sums[phases[row]] += deviations[row];
  std::vector<double> likeness(sample.size() / period);
  for (std::size_t row = 0; row < likeness.size() * period; ++row)
    likeness[row / period] += deviations[row] * (sums[phases[row]] - deviations[row]);
  return Quantile(likeness, 0.5) >= kLeastShare * Mean(likeness);
}

// A season must beat the best description without one, since pulses and staircases can mimic it.
// Large breaks can also hide it, so it is looked for with those in place as well.
Description ChooseDescription(const Sample& sample, std::optional<int> season,
                              const SeasonHints& hints) {
  Choice unbroken = ChooseModel(sample, {.season = season, .hints = hints});
  if (season) return Describe(sample, std::move(unbroken.parts.profile), hints);
  Description plain = Describe(sample, {}, hints);
  if (const auto events = Occurrences(sample);
      events && ChooseModel(*events, {.hints = hints}).spec.season == 0)
    return plain;
  // A second search is a second chance to find a season in noise.
  constexpr double kSecondSearchPenalty = 8;
  double penalty = 0;
  if (unbroken.spec.season == 0 && !plain.segmentation.breaks.empty()) {
    penalty = kSecondSearchPenalty;
    unbroken = ChooseModel(Cut(sample, plain.segmentation), {.hints = hints});
  }
  if (unbroken.spec.season == 0) return plain;
  Description seasonal = Describe(sample, std::move(unbroken.parts.profile), hints);
  return seasonal.score + penalty < plain.score && Repeats(sample, seasonal) ? seasonal : plain;
}

// A season that was asked for and cannot be had is left to be found.
std::optional<int> UsableSeason(std::optional<int> season, const Sample& sample,
                                std::vector<std::string>& notes) {
  if (season.value_or(0) == 0) return season;
  const std::string unused = "a season of " + std::to_string(*season) + " is not applied, since ";
  if (!sample.regular) {
    notes.push_back(
        unused +
        "the observations are unevenly spaced; a cycle of the calendar is looked for instead");
    return std::nullopt;
  }
  if (*season <= std::ssize(sample) / 2 - 1) return season;
  notes.push_back(unused + "there are not more than two cycles of it");
  return 0;
}

class Cleaner {
 public:
  Cleaner(Values values, std::span<const std::int64_t> stamps, const AnalysisOptions& options)
      : options_(options),
        timeline_({.transform = options.transform}, options.unit, values.size()),
        end_{.index = std::ssize(values)} {
    for (std::size_t i = 0; i < values.size(); ++i) timeline_.Append({stamps[i], values[i]}, {});
    timeline_.Relearn(end_);
    sample_ = timeline_.Extract(end_);
  }

  Cleaned Run() && {
    const std::vector<std::int64_t> all = sample_.indices;
    if (sample_.size() > 0) PlanOutlook();
    if (sample_.size() < kShortestAnalyzed) {
      cleaned_.sample = std::move(sample_);
      return std::move(cleaned_);
    }
    SetAside(sample_.values);
    const std::optional<int> season = UsableSeason(options_.season, sample_, cleaned_.notes);
    const SeasonHints hints{timeline_.spacing().CalendarPeriod(), kLongestFreeSeason};
    Description description = ChooseDescription(sample_, season, hints);
    const auto period = static_cast<int>(description.profile.size());
    if (period > 0 && sample_.size() >= 3 * description.profile.size() &&
        SetAside(WithoutMedianSeason(sample_, period))) {
      description = ChooseDescription(sample_, period, hints);
    }
    PlanOutlook();
    if (season || !FollowCalendar(period)) Adopt(std::move(description));
    std::ranges::set_difference(all, sample_.indices, std::back_inserter(cleaned_.outliers));
    return std::move(cleaned_);
  }

 private:
  void PlanOutlook() {
    std::vector<int> steps(options_.forecast);
    std::iota(steps.begin(), steps.end(), 1);
    cleaned_.outlook = OutlookOf(timeline_, sample_, end_.time, steps);
    cleaned_.outlook.nonnegative = cleaned_.outlook.nonnegative && !options_.logarithms;
  }

  // Takes the spikes of `y` out of the sample, and returns whether there were any.
  bool SetAside(Values y) {
    for (const std::size_t row : Spikes(y)) timeline_.MarkOutlier(sample_.indices[row]);
    timeline_.AcceptRecurringOutliers(options_.season.value_or(0), false);
    const std::size_t before = sample_.size();
    sample_ = timeline_.Extract(end_);
    return sample_.size() != before;
  }

  void Adopt(Description description) {
    const Values profile = description.profile;
    cleaned_.season = static_cast<int>(profile.size());
    cleaned_.sample = Cut(WithoutSeason(sample_, profile), description.segmentation);
    cleaned_.segmentation = std::move(description.segmentation);
    for (Outlook::Horizon& horizon : cleaned_.outlook.horizons) {
      horizon.effect =
          profile.empty() ? 0 : profile[PhaseOf(end_.time + horizon.steps, profile.size())];
    }
  }

  // Returns whether the series follows a cycle of the clock that a season of this period misses.
  bool FollowCalendar(int period) {
    if (options_.unit != TimeUnit::kMicrosecond) return false;
    std::vector<std::int64_t> clock;
    for (const std::int64_t index : sample_.indices)
      clock.push_back(options_.timezone.Clock(timeline_.history()[index].stamp));
    std::optional<ClockSeason> season =
        ClockSeason::Find(clock, sample_.values, timeline_.spacing());
    const bool clock_changes =
        options_.timezone.changes.size() > 1 && season && season->follows_hours();
    if (!season || (season->SpannedBy(period) && !clock_changes)) return false;

    // A step that the profile was fitted across echoes in each cycle, though less than half as
    // loud. So the largest breaks are put in place before the others.
    Sample adjusted = sample_;
    for (int round = 0; round < 4; ++round) {
      const Segmentation known =
          round == 1 ? Largest(adjusted, cleaned_.segmentation) : cleaned_.segmentation;
      const Form form = known.trend == Trend::kLinear || round == 0 ? Form::kTrend : Form::kLevel;
      for (int sweep = 0; sweep < (known.breaks.empty() ? 1 : 6); ++sweep) {
        season->Improve(clock, Decompose(Cut(adjusted, known), form, 0).deviations);
        for (std::size_t row = 0; row < clock.size(); ++row)
          adjusted.values[row] = sample_.values[row] - season->At(clock[row]);
      }
      cleaned_.segmentation = Segmented(adjusted);
    }
    cleaned_.sample = Cut(std::move(adjusted), cleaned_.segmentation);
    cleaned_.season = season->steps();
    cleaned_.calendar = season->name();
    for (Outlook::Horizon& horizon : cleaned_.outlook.horizons)
      horizon.effect = season->At(options_.timezone.Clock(horizon.stamp));
    return true;
  }

  const AnalysisOptions& options_;
  Timeline timeline_;
  Timeline::Cursor end_;
  Sample sample_;
  Cleaned cleaned_;
};

}  // namespace

Cleaned Clean(Values values, std::span<const std::int64_t> stamps, const AnalysisOptions& options) {
  return Cleaner(values, stamps, options).Run();
}

}  // namespace breakwatch
