#include "detectors/model/choice.h"

#include <algorithm>
#include <set>

#include "detectors/core/vectorised.h"
#include "detectors/regression/nested_sums.h"

namespace breakwatch {
namespace {

// Penalties, in units of twice the log likelihood.

// With the penalty of its first lag, a stationary form must beat differences by about the square of
// the Dickey-Fuller 5% value; each regressor moves that value as in the Engle-Granger test.
constexpr double kStationaryPenalty = 4.5;
constexpr double kStationaryPenaltyPerRegressor = 3;
// The choice is made many times, and a random walk that once passes for stationary raises a false
// alarm when it wanders off. So a stationary form pays this too, times its autocorrelation.
constexpr double kPersistencePenalty = 6;
// Differences that undo each other belong to a mostly stationary series, whose shifts of level
// would go unseen in them. They pay this, times their negative autocorrelation, once the sample is
// long enough to be trusted on that.
constexpr double kOverdifferencePenalty = 10;
constexpr std::size_t kRowsToJudgeOverdifference = 80;
// Breaks were dated to fit. Any random walk looks stationary once it is cut up, so the stationary
// forms pay more for each.
constexpr double kStationaryBreakPenalty = 10;
constexpr double kDifferenceBreakPenalty = 5;
// On top of Schwarz's log n per slope: a needless trend slows detection.
constexpr double kTrendPenalty = 2;
// A regressor that wanders can cancel a trend in the sample, and then part from it.
constexpr double kTrendPenaltyPerRegressor = 5;
constexpr double kIncumbentBonus = 2;

constexpr int kMostChosenLags = 8;
constexpr std::size_t kRowsPerLag = 8;

// A regime that began with a change of slope keeps a trend until it can speak for itself.
constexpr std::size_t kRowsToJudgeSlope = 30;

// The autocorrelation from which a season is looked for in the differences as well.
constexpr double kPersistenceToDifference = 1.0 / 3;

class Contest {
 public:
  Contest(const Sample& sample, const ChoiceOptions& options)
      : sample_(sample), options_(options), weights_(sample.segments.size()) {
    std::size_t first = 0;
    for (std::size_t next = 1; next <= sample.segments.size(); ++next) {
      if (next < sample.segments.size() && sample.segments[next].cause != Change::kVariance) {
        continue;
      }
      WeighRows(first, next);
      first = next;
    }
    // A difference across a gap is scaled down, which is no better fit.
    for (std::size_t row = 1; row < sample.size() && sample.regular && !sample.Gapless(); ++row) {
      if (const double steps = sample.times[row] - sample.times[row - 1]; steps > 1)
        gap_jacobian_ += std::log(steps);
    }
  }

  std::vector<Form> Forms() const {
    if (options_.form) return {*options_.form};
    const Segment& current = sample_.segments.back();
    if (current.cause == Change::kSlope && sample_.size() - current.start < kRowsToJudgeSlope) {
      return {Form::kDifference, Form::kTrend};
    }
    return {Form::kLevel, Form::kDifference, Form::kTrend};
  }

  Choice Evaluate(Form form, int season) const {
    Choice choice{.spec = {.form = form, .season = season},
                  .parts = Decompose(sample_, form, season)};
    ChooseLags(choice);
    const double rows = CountOf(sample_);
    const double breaks = CountOf(sample_.segments) - 1;
    if (form == Form::kDifference) {
      choice.score += kDifferenceBreakPenalty * breaks + gap_jacobian_;
      if (sample_.size() >= kRowsToJudgeOverdifference) {
        choice.score += kOverdifferencePenalty * std::max(0.0, -choice.parts.autocorrelation);
      }
    } else {
      choice.score += kStationaryPenalty + kStationaryBreakPenalty * breaks +
                      kStationaryPenaltyPerRegressor * static_cast<double>(sample_.width);
      choice.score +=
          (kPersistencePenalty + options_.caution) * std::max(0.0, choice.parts.autocorrelation);
    }
    if (form == Form::kTrend)
      choice.score += kTrendPenalty +
                      kTrendPenaltyPerRegressor * static_cast<double>(sample_.width) +
                      std::log(rows) * (1 + breaks / 2);
    if (season > 0) choice.score += SeasonPenalty(season, rows, options_.hints);
    const auto& incumbent = options_.incumbent;
    if (incumbent && incumbent->form == form && incumbent->season == season) {
      choice.score -= kIncumbentBonus;
    }

    return choice;
  }

 private:
  // Evens out the variance breaks, by one yardstick for all candidates: the spread of differences.
  void WeighRows(std::size_t first_segment, std::size_t end_segment) {
    const double* values = sample_.values.data();
    double steps = 0;
    double rise = 0;
    for (std::size_t segment = first_segment; segment < end_segment; ++segment) {
      const std::size_t first = sample_.segments[segment].start;
      if (first >= sample_.EndOf(segment)) continue;
      const std::size_t last = sample_.EndOf(segment) - 1;
      steps += static_cast<double>(last - first);
      rise += values[last] - values[first];
    }
    const double drift = steps > 2 ? rise / steps : 0;
    double squares = 0;
    for (std::size_t segment = first_segment; segment < end_segment; ++segment) {
      squares += SumOver(sample_.segments[segment].start + 1, sample_.EndOf(segment),
                         [=](std::size_t i) { return Square(values[i] - values[i - 1] - drift); });
    }
    const double spread = std::max(std::sqrt(squares / std::max(1.0, steps)), sample_.noise);
    for (std::size_t segment = first_segment; segment < end_segment; ++segment) {
      weights_[segment] = 1 / Square(spread);
    }
    const std::size_t start = sample_.segments[first_segment].start;
    const std::size_t end = sample_.EndOf(end_segment - 1);
    log_jacobian_ += 2 * static_cast<double>(end - start) * std::log(spread);
    least_variance_ = std::min(least_variance_, Square(sample_.noise / spread));
  }

  double SeasonalEffect(const Choice& choice, std::size_t row) const {
    const auto at = [&](double time) {
      return choice.parts.profile[PhaseOf(time, choice.spec.season)];
    };
    const double time = sample_.times[row];
    return at(time) - (choice.spec.form == Form::kDifference ? at(time - 1) : 0);
  }

  // The rows that are scored: all but each segment's first, and those `left_out`, which ascend.
  std::vector<WeightedRun> RunsWithout(const std::vector<std::size_t>& left_out) const {
    std::vector<WeightedRun> runs;
    runs.reserve(sample_.segments.size() + left_out.size());
    auto next = left_out.begin();
    for (std::size_t segment = 0; segment < sample_.segments.size(); ++segment) {
      const std::size_t limit = sample_.EndOf(segment);
      for (std::size_t start = sample_.segments[segment].start + 1; start < limit;) {
        next = std::lower_bound(next, left_out.end(), start);
        const std::size_t end = next == left_out.end() ? limit : std::min(*next, limit);
        if (end > start) runs.push_back({start, end, weights_[segment]});
        start = end + 1;
      }
    }
    return runs;
  }

  // Writes the deviations by which a seasonal model is judged, and returns the rows to leave out.
  std::vector<std::size_t> SeasonalDeviations(const Choice& choice, Scratch& deviations) const {
    deviations.resize(sample_.size());
    choice.parts.Unbiased(deviations);
    std::vector<std::size_t> left_out;
    for (std::size_t i = 0; i < deviations.size(); ++i) {
      if (choice.parts.Informative(i)) continue;
      // A season must not win by giving a lone wild row an effect of its own.
      if (choice.parts.cycles[i] == 1 && !options_.season) {
        deviations[i] = SeasonalEffect(choice, i);
      } else {
        left_out.push_back(i);
      }
    }
    return left_out;
  }

  // Sets the lags, and the score before the penalties for anything else.
  void ChooseLags(Choice& choice) const {
    const std::size_t size = sample_.size();
    const int most = options_.lags.value_or(
        std::min(kMostChosenLags, static_cast<int>(std::max<std::size_t>(1, size / kRowsPerLag))));
    const bool seasonal = choice.spec.season > 0;
    Scratch unbiased;
    const std::vector<WeightedRun> runs =
        seasonal ? RunsWithout(SeasonalDeviations(choice, unbiased)) : RunsWithout(sample_.shocks);
    const std::vector<double> sums =
        NestedLagSums(seasonal ? unbiased : choice.parts.deviations, runs, most);

    const double rows = CountOf(sample_);
    std::size_t scored = 0;
    for (const WeightedRun& run : runs) scored += run.end - run.start;
    const double used = std::max(1.0, static_cast<double>(scored));
    // Hannan and Quinn's penalty. Schwarz's leaves out lags, and those left out cause false alarms.
    const double penalty = 2 * std::log(std::log(rows));
    const auto score = [&](int order) {
      return rows * std::log(std::max(sums[order] / used, least_variance_)) + penalty * order;
    };
    choice.spec.lags = options_.lags.value_or(0);
    double least = score(choice.spec.lags);
    for (int order = choice.spec.lags + 1; order <= most; ++order) {
      if (const double rival = score(order); rival < least) {
        choice.spec.lags = order;
        least = rival;
      }
    }
    choice.score = least + log_jacobian_;
  }

  const Sample& sample_;
  const ChoiceOptions& options_;
  std::vector<double> weights_;  // Of each segment's squared errors.
  double log_jacobian_ = 0;
  double gap_jacobian_ = 0;
  double least_variance_ = 1;
};

void KeepBetter(std::optional<Choice>& best, Choice rival) {
  if (!best || rival.score < best->score) best = std::move(rival);
}

// The best of the forms, with the given season or with whichever the data suggest.
Choice ChooseForSegments(const Sample& sample, const ChoiceOptions& options) {
  const Contest contest(sample, options);
  std::optional<Choice> best;
  std::set<int> periods;
  if (options.incumbent) periods.insert(options.incumbent->season);
  for (const Form form : contest.Forms()) {
    Choice choice = contest.Evaluate(form, options.season.value_or(0));
    // The trend's deviations serve for the level's too. Unless they are persistent, differences
    // would show the same season through more noise, and chance ones besides.
    const bool redundant = form == Form::kDifference
                               ? best && best->parts.autocorrelation < kPersistenceToDifference
                               : form == Form::kLevel && !options.form;
    if (options.reconsider && !options.season && !redundant) {
      periods.insert(FindSeason(sample, choice.parts, options.hints));
    }
    KeepBetter(best, std::move(choice));
  }
  for (const int period : periods) {
    if (options.season || period == 0 || period > std::ssize(sample) / 2) continue;
    for (const Form form : contest.Forms()) KeepBetter(best, contest.Evaluate(form, period));
  }
  return *std::move(best);
}

}  // namespace

Choice ChooseModel(const Sample& sample, const ChoiceOptions& options) {
  Choice choice = ChooseForSegments(sample, options);
  if (!options.reconsider || sample.segments.size() == 1) return choice;

  // A season or a faint trend that was not known yet shows up as breaks, which then hide it.
  Choice unbroken = ChooseForSegments(sample.From(0), options);
  const ModelSpec known = options.incumbent.value_or(choice.spec);
  const bool new_season = unbroken.spec.season > 0 && known.season == 0;
  const bool new_trend = unbroken.spec.form == Form::kTrend && known.form == Form::kLevel &&
                         sample.size() - sample.segments.back().start >= kRowsToJudgeSlope;
  unbroken.drops_breaks = true;
  if ((new_season || new_trend) && unbroken.score < choice.score) return unbroken;
  return choice;
}

}  // namespace breakwatch
