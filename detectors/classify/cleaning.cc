#include "detectors/classify/cleaning.h"

#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>

#include "detectors/calendar/holidays.h"
#include "detectors/classify/adjustment.h"
#include "detectors/classify/modes.h"
#include "detectors/classify/smoothing.h"
#include "detectors/classify/stretch.h"
#include "detectors/model/choice.h"
#include "detectors/monitor/snapshot.h"

namespace breakwatch {
namespace {

constexpr int kLongestFreeSeason = 400;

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
                              const SeasonHints& hints, int longest) {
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
  if (unbroken.spec.season > longest)
    unbroken = ChooseModel(sample, {.season = hints.calendar, .hints = hints});
  if (unbroken.spec.season == 0) return plain;
  Description seasonal = Describe(sample, std::move(unbroken.parts.profile), hints);
  return seasonal.score + penalty < plain.score && Repeats(sample, seasonal) ? seasonal : plain;
}

// The profile of a season that rules one half of the sample, and so may have stopped or begun.
std::vector<double> SeasonOfHalf(const Sample& sample, const SeasonHints& hints, int longest) {
  constexpr int kFewestCycles = 5;
  constexpr double kMostLeft = 0.3;  // Of the variance.
  for (const Sample& half : {sample.Before(sample.size() / 2), sample.From(sample.size() / 2)}) {
    if (half.size() < kShortestAnalyzed || Sparse(half.values)) continue;
    const Decomposition plain = Decompose(half, Form::kTrend, 0);
    const int period = FindSeason(half, plain, hints);
    if (period == 0 || period > longest || std::int64_t{kFewestCycles} * period > std::ssize(half))
      continue;
    Decomposition seasonal = Decompose(half, Form::kTrend, period);
    if (SumOfSquares(seasonal.deviations) < kMostLeft * SumOfSquares(plain.deviations))
      return std::move(seasonal.profile);
  }
  return {};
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
    cycles_ = CycleFit(timeline_.spacing(), InstantsOf(sample_).front().clock, options_.holidays);
    const bool timed = options_.unit == TimeUnit::kMicrosecond;
    const std::optional<int> season = UsableSeason(options_.season, sample_, cleaned_.notes);
    if (timed && !season && !Sparse(sample_.values))
      cycles_.FindHourAndMonth(InstantsOf(sample_), sample_.values);
    SetAside(SpikesByHour(Rest().values));
    Description description = DescribeSeason(season);
    const bool known = cycles_.empty();
    if (timed && !season &&
        cycles_.FindCalendar(InstantsOf(sample_), Rest().values,
                             static_cast<int>(description.profile.size()),
                             options_.timezone.changes.size() > 1)) {
      RemoveCycles(std::nullopt);
    } else {
      cycles_.AddSeason(std::move(description.profile));
      RemoveCycles(known ? std::optional(description.segmentation) : std::nullopt);
    }
    if (cycles_.empty()) {
      if (auto modal = DescribeByModes(sample_.values)) cleaned_.segmentation = *std::move(modal);
    }
    SharpenSteps();
    cleaned_.sample = Cut(std::move(cleaned_.sample), cleaned_.segmentation);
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

  std::int64_t ClockOf(std::int64_t index) const {
    return options_.timezone.Clock(timeline_.history()[index].stamp);
  }

  std::vector<Instant> InstantsOf(const Sample& sample) const {
    std::vector<Instant> instants;
    for (std::size_t row = 0; row < sample.size(); ++row) {
      instants.push_back({sample.times[row], ClockOf(sample.indices[row])});
    }
    return instants;
  }

  // The hour of the day of each row, if there are several rows a day for some days.
  Grouping Hours() const {
    constexpr double kHour = 3600;
    constexpr double kFewestHours = 72;
    const double step = timeline_.spacing().SecondsPerObservation().value_or(HUGE_VAL);
    if (step > 6 * kHour || step * CountOf(sample_) < kFewestHours * kHour) return {};
    Grouping hours;
    for (const Instant& instant : InstantsOf(sample_))
      hours.push_back(PhaseOf(std::floor(static_cast<double>(instant.clock) / 1e6 / kHour), 24));
    return hours;
  }

  // The sample without the cycles that are known so far.
  Sample Rest() const {
    Sample rest = sample_;
    if (!cycles_.empty()) SubtractMultiple(1, cycles_.At(InstantsOf(rest)), rest.values);
    return rest;
  }

  // The spikes of `y` that the noise of their hour does not explain.
  std::vector<std::size_t> SpikesByHour(Values y) const {
    std::vector<std::size_t> spikes = Spikes(y);
    const Grouping hours = spikes.empty() ? Grouping() : Hours();
    std::vector<double> weights(y.size(), 1);
    std::vector<double> steps = Differences(y);
    steps.insert(steps.begin(), 0);
    if (hours.empty() || !WeighGroups(steps, hours, weights)) return spikes;
    std::vector<std::size_t> both;
    std::ranges::set_intersection(spikes, Spikes(y, weights), std::back_inserter(both));
    return both;
  }

  // Takes these rows out of the sample, and returns whether any went. A holiday is expected to be
  // odd.
  bool SetAside(const std::vector<std::size_t>& rows) {
    for (const std::size_t row : rows) {
      const std::int64_t clock = ClockOf(sample_.indices[row]);
      if (options_.unit != TimeUnit::kMicrosecond || WeekClock(clock, options_.holidays) == clock)
        timeline_.MarkOutlier(sample_.indices[row]);
    }
    timeline_.AcceptRecurringOutliers(options_.season.value_or(0), false);
    const std::size_t before = sample_.size();
    sample_ = timeline_.Extract(end_);
    return sample_.size() != before;
  }

  Description DescribeSeason(std::optional<int> season) {
    const SeasonHints hints{timeline_.spacing().CalendarPeriod(), kLongestFreeSeason};
    // In months and quarters, what seems to recur after more than two years is the business cycle,
    // which keeps no time.
    constexpr double kFourWeeks = 28 * 86400;
    const bool slow =
        hints.calendar > 0 && timeline_.spacing().SecondsPerStep().value_or(0) >= kFourWeeks;
    const int longest = slow ? 2 * hints.calendar : std::numeric_limits<int>::max();
    Description description = ChooseDescription(Rest(), season, hints, longest);
    if (!season && description.profile.empty()) {
      if (std::vector<double> profile = SeasonOfHalf(Rest(), hints, longest); !profile.empty())
        return Describe(Rest(), std::move(profile), hints);
    }
    const auto period = static_cast<int>(description.profile.size());
    if (period > 0 && sample_.size() >= 3 * description.profile.size() &&
        SetAside(SpikesByHour(WithoutMedianSeason(Rest(), period)))) {
      description = ChooseDescription(Rest(), period, hints, longest);
    }
    return description;
  }

  void RemoveCycles(std::optional<Segmentation> found) {
    Adjustment adjustment =
        Adjust(sample_, InstantsOf(sample_), Hours(), cycles_, std::move(found));
    if (!adjustment.spikes.empty() && SetAside(adjustment.spikes))
      adjustment = Adjust(sample_, InstantsOf(sample_), Hours(), cycles_, std::nullopt);
    PlanOutlook();
    cleaned_.sample = sample_;
    cleaned_.sample.values = std::move(adjustment.values);
    cleaned_.steadied = std::move(adjustment.steadied);
    cleaned_.segmentation = std::move(adjustment.segmentation);
    cleaned_.season = cycles_.steps();
    cleaned_.calendar = cycles_.name();
    for (Outlook::Horizon& horizon : cleaned_.outlook.horizons) {
      horizon.effect = adjustment.gain * cycles_.At({end_.time + horizon.steps,
                                                     options_.timezone.Clock(horizon.stamp)});
    }
  }

  void SharpenSteps() {
    std::vector<double>& y = cleaned_.sample.values;
    if (cleaned_.segmentation.breaks.empty() || !cleaned_.segmentation.evident.empty()) return;
    const std::size_t window = SlidingWindow(cleaned_.steadied);
    if (window == 0 || std::cmp_equal(window, cleaned_.season)) return;
    const std::vector<double> added = Sharpening(y, cleaned_.segmentation.breaks, window);

    SubtractMultiple(-1, added, y);
    SubtractMultiple(-1, added, cleaned_.steadied);
    Sample steadied = cleaned_.sample;
    steadied.values = cleaned_.steadied;
    std::vector<double> shocks = Differences(steadied.values);
    shocks.insert(shocks.begin(), 0);
    std::vector<double> weights(y.size(), 1);
    if (!WeighGroups(shocks, ByRegime(cleaned_.segmentation.breaks, y.size()), weights))
      weights.clear();
    if (LargestMagnitude(added) > 0) cleaned_.segmentation = Segmented(steadied, weights);
    // Until the window has filled, the values are means of fewer.
    std::erase_if(cleaned_.segmentation.breaks, [&](std::size_t row) { return row < window; });
  }

  const AnalysisOptions& options_;
  Timeline timeline_;
  Timeline::Cursor end_;
  Sample sample_;
  CycleFit cycles_;
  Cleaned cleaned_;
};

}  // namespace

Cleaned Clean(Values values, std::span<const std::int64_t> stamps, const AnalysisOptions& options) {
  return Cleaner(values, stamps, options).Run();
}

}  // namespace breakwatch
