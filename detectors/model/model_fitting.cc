// The fit of a Model to a sample.

#include <algorithm>

#include "detectors/core/vectorised.h"
#include "detectors/model/model.h"

namespace breakwatch {
namespace {

// The rows that set off an alarm are extreme by selection. Taken at full weight they would bring a
// second alarm as soon as the series eased off, so together they count as this many, or if
// they are many, as this share.
constexpr double kSelectedWeight = 5;
constexpr double kLeastSelectedShare = 0.3;

// Earlier regimes top up the rows that the lags are fitted on to this number.
constexpr double kRowsForDynamics = 300;

// Above this persistence the intercept is too entangled with the lags to be left to the ranks.
constexpr double kLargestAnchoredPersistence = 0.7;

// A curve without noise leaves residuals that are tiny beside the swings of its slope, and far from
// random. Below this share it counts as exact.
constexpr double kSmoothCurve = 0.01;

double MeanSquare(Values x) { return x.empty() ? 0 : SumOfSquares(x) / CountOf(x); }

// The end of the current regime's rows that set off its alarm, and the weight of each.
std::pair<std::size_t, double> SelectedRows(const Sample& sample) {
  const Segment& current = sample.segments.back();
  const std::size_t end = std::clamp(current.selected_end, current.start, sample.size());
  const double count = std::max(1.0, static_cast<double>(end - current.start));
  return {end, std::clamp(kSelectedWeight / count, kLeastSelectedShare, 1.0)};
}

// Writes the weight of each row in the current regime's regression.
void WeighRows(const Sample& sample, const Decomposition& parts, std::span<double> weights) {
  const auto weigh = [&](std::size_t from, std::size_t to, double weight) {
    if (from < to) Fill(weights.subspan(from, to - from), weight);
  };
  const Segment& current = sample.segments.back();
  const auto [selected_end, selected_weight] = SelectedRows(sample);
  weigh(current.start, selected_end, selected_weight);
  weigh(selected_end, sample.size(), 1);
  if (current.start == 0) return;

  const auto own_rows = static_cast<double>(sample.size() - current.start);
  const double share = std::clamp(
      (kRowsForDynamics - own_rows) / std::max(1.0, CountOf(sample) - own_rows), 0.0, 1.0);
  // Earlier regimes are brought to this one's scale, one variance break at a time.
  const Values deviations = parts.deviations;
  double own_variance = -1;
  std::size_t end = sample.size();
  for (std::size_t segment = sample.segments.size(); segment-- > 0;) {
    if (segment > 0 && sample.segments[segment].cause != Change::kVariance) continue;
    const std::size_t start = sample.segments[segment].start;
    const double variance = MeanSquare(deviations.subspan(start, end - start));
    if (own_variance < 0) own_variance = variance;
    weigh(start, std::min(end, current.start), variance > 0 ? share * own_variance / variance : 0);
    end = start;
  }
}

// How many of the rows from `first` to `end` that are `kept` repeat the value, or in differences
// the change, before them.
double CountTies(const Sample& sample, bool differenced, const double* kept, std::size_t first,
                 std::size_t end) {
  const double* values = sample.values.data();
  const double lag = differenced ? 1 : 0;
  return SumOver(std::max<std::size_t>(first, 2), end, [=, noise = sample.noise](std::size_t i) {
    const double change = (values[i] - lag * values[i - 1]) - (values[i - 1] - lag * values[i - 2]);
    const double counted = kept[i];
    return std::abs(change) <= noise ? counted : 0;
  });
}

}  // namespace

// The sample's rows in the recursive regression.
struct Model::Rows {
  Design design;       // With one more row if the old slope is leant on.
  Scratch usable;      // 1 or 0.
  Scratch weights;     // 0 if the row is not usable, and divided by its inflation.
  Scratch inflations;  // As in Dynamics::Row.
};

Model::Model(const Sample& sample, const Choice& choice, const ModelOptions& options)
    : spec_(choice.spec),
      regular_(sample.regular),
      dynamics_(spec_, choice.parts.baselines.back().terms(), choice.parts.autocorrelation),
      baseline_(choice.parts.baselines.back()),
      profile_(choice.parts.profile) {
  const Sample without_season =
      profile_.empty() ? Sample{.segments = {}} : WithoutSeason(sample, profile_);
  const Sample& adjusted = profile_.empty() ? sample : without_season;
  const Point last = adjusted.At(adjusted.size() - 1);
  last_value_ = last.value;
  last_time_ = last.time;
  last_regressors_.assign(last.regressors.begin(), last.regressors.end());

  Rows rows = LayOut(adjusted, choice.parts);
  dynamics_.regression() = RecursiveLeastSquares(rows.design, rows.weights);
  fitted_coefficients_ = dynamics_.Coefficients();
  fitted_intercept_ = dynamics_.intercept();
  // Ranks need no estimate of the mean, and with a peaked distribution its wandering would show in
  // every score. So where it can be, the intercept is added back before a residual is ranked.
  anchored_ = baseline_.terms() == 1 && persistence() < kLargestAnchoredPersistence;

  FittedResiduals residuals = ResidualsOf(adjusted, rows);
  // Growth between fits adds rounding error, hence the margin.
  residuals.least_scale = 4 * sample.noise;
  if (spec_.form == Form::kDifference && spec_.lags > 0) {
    const Values own = Values(choice.parts.deviations).subspan(sample.segments.back().start);
    residuals.least_scale += kSmoothCurve * std::sqrt(MeanSquare(own));
  }
  scorer_ = Scorer(residuals, options.was_clustered, options.jump_probability);
  spec_.clustered = scorer_.clustered();

  if (options.classical != nullptr && !scorer_.exact()) {
    TrainClassical(*options.classical, adjusted, rows);
  }
  plain_ = IsPlain();
}

// Also leaves the lags as they are after the last row.
Model::Rows Model::LayOut(const Sample& adjusted, const Decomposition& parts) {
  const std::size_t size = adjusted.size();
  const std::size_t lags = spec_.lags;
  const bool leaning = baseline_.carried_weight() > 0;
  const std::size_t count = size + (leaning ? 1 : 0);
  Rows rows{Design(count, lags + baseline_.terms()), Scratch(size), Scratch(count), Scratch(size)};
  parts.Predictive(rows.design.Target());
  LayOutLags(adjusted, rows);

  // Earlier regimes have baselines of their own, which this one's terms must not correct.
  const std::size_t own = std::max<std::size_t>(adjusted.segments.back().start,
                                                spec_.form == Form::kDifference ? 1 : 0);
  for (std::size_t j = 0; j < baseline_.terms(); ++j) {
    const std::span<double> column = rows.design.Column(lags + j);
    Fill(column.first(own), 0);
    baseline_.Term(adjusted, j, own, column.subspan(own, size - own));
  }

  WeighRows(adjusted, parts, rows.weights);
  ForEach(0, size,
          [cycles = parts.cycles.data(), usable = rows.usable.data(), weights = rows.weights.data(),
           inflations = rows.inflations.data()](std::size_t i) {
            const double weight = weights[i] / inflations[i];
            usable[i] = cycles[i] > 1 ? 1 : 0;
            weights[i] = cycles[i] > 1 ? weight : 0;
          });
  if (lags > 0) rows.usable[0] = rows.weights[0] = 0;

  if (leaning) {
    for (std::size_t j = 0; j <= rows.design.regressors(); ++j) {
      rows.design.Column(j)[size] = j == lags + adjusted.width ? 1 : 0;
    }
    rows.weights[size] = baseline_.carried_weight();
  }
  return rows;
}

void Model::LayOutLags(const Sample& adjusted, Rows& rows) {
  const std::size_t size = adjusted.size();
  const std::size_t lags = spec_.lags;
  const Values deviations = rows.design.Target().first(size);
  Fill(rows.inflations, 1);
  for (std::size_t lag = 1; lag <= lags; ++lag) {
    const std::span<double> column = rows.design.Column(lag - 1);
    const std::size_t blind = std::min(lag, size);
    std::fill_n(column.data(), blind, 0.0);
    std::copy_n(deviations.data(), size - blind, column.data() + blind);
  }
  if (lags == 0) return;

  // That is right except within reach of a gap, where the lags are run through row by row.
  const auto recall_before = [&](std::size_t row) {
    for (std::size_t j = 0; j < lags; ++j)
      dynamics_.lags()[j] = j < row ? deviations[row - 1 - j] : 0;
  };
  std::size_t reach = 0;  // The first row whose lags are all later than the last gap.
  Dynamics::Row row;
  for (std::size_t i = regular_ && !adjusted.Gapless() ? 1 : size; i < size; ++i) {
    row.steps = std::max(1.0, adjusted.times[i] - adjusted.times[i - 1]);
    if (row.steps > 1) {
      if (i >= reach) recall_before(i);
      reach = i + lags + 1;
    }
    if (i >= reach) continue;
    row.deviation = deviations[i];
    dynamics_.Recall(row);
    for (std::size_t j = 0; j < lags; ++j) rows.design.Column(j)[i] = row.columns[j];
    rows.inflations[i] = row.inflation;
    dynamics_.Advance(row);
  }
  if (size >= reach) recall_before(size);
}

// Each residual is brought to the errors' variance by its leverage.
FittedResiduals Model::ResidualsOf(const Sample& adjusted, Rows& rows) {
  const std::size_t size = adjusted.size();
  FittedResiduals residuals{.values = Scratch(size),
                            .own_terms = static_cast<double>(baseline_.terms()),
                            .has_lags = spec_.lags > 0,
                            .anchored = anchored_};
  const Scratch leverages = dynamics_.regression().Leverages(rows.design);
  Scratch kept(size);  // 1 or 0.
  double* values = residuals.values.data();
  ForEach(0, size,
          [=, errors = rows.design.Target().data(), leverage = leverages.data(),
           usable = rows.usable.data(), weights = rows.weights.data(),
           inflations = rows.inflations.data(), keep = kept.data()](std::size_t i) {
            constexpr double kLeastFreedom = 0.05;  // Below it the row has merely been fitted.
            const double free = 1 - weights[i] * Bounded(leverage[i]);
            keep[i] = usable[i] * (free > kLeastFreedom ? 1 : 0);
            values[i] = Bounded(errors[i]) / std::sqrt(inflations[i] * Larger(free, kLeastFreedom));
          });

  std::size_t count = 0;
  residuals.segment_starts.reserve(adjusted.segments.size());
  residuals.ties.reserve(adjusted.segments.size());
  for (std::size_t segment = 0; segment < adjusted.segments.size(); ++segment) {
    const std::size_t start = adjusted.segments[segment].start;
    const std::size_t end = adjusted.EndOf(segment);
    residuals.segment_starts.push_back(count);
    residuals.ties.push_back(
        CountTies(adjusted, spec_.form == Form::kDifference, kept.data(), start, end));
    if (segment > 0 && adjusted.segments[segment].cause == Change::kVariance) {
      residuals.variance_breaks.push_back(count);
    }
    for (std::size_t i = start; i < end; ++i) {
      values[count] = values[i];
      count += kept[i] > 0 ? 1 : 0;
    }
  }
  residuals.values.resize(count);

  const auto [selected_end, selected_weight] = SelectedRows(adjusted);
  residuals.selected =
      std::count(kept.data() + adjusted.segments.back().start, kept.data() + selected_end, 1.0);
  residuals.selected_weight = selected_weight;
  return residuals;
}

void Model::TrainClassical(const DetectorOptions& options, const Sample& adjusted, Rows& rows) {
  std::vector<double> errors;
  for (std::size_t i = adjusted.segments.back().start; i < adjusted.size(); ++i) {
    if (rows.usable[i] == 0) continue;
    errors.push_back(Bounded(rows.design.Target()[i]) / std::sqrt(rows.inflations[i]));
  }
  const double degrees = CountOf(errors) - CountOf(fitted_coefficients_);
  if (degrees <= 0) return;
  const double standard_error = std::max(std::sqrt(SumOfSquares(errors) / degrees), adjusted.noise);
  classical_ = Boxed(OlsMonitors(options, errors, standard_error));
}

}  // namespace breakwatch
