#include "detectors/classify/adjustment.h"

#include <algorithm>
#include <utility>

#include "detectors/classify/gains.h"
#include "detectors/classify/stretch.h"
#include "detectors/classify/weighted_lines.h"

namespace breakwatch {
namespace {

class Adjuster {
 public:
  Adjuster(const Sample& sample, Instants instants, const Grouping& hours, CycleFit& cycles)
      : sample_(sample),
        instants_(instants),
        hours_(hours),
        cycles_(cycles),
        effects_(cycles.At(instants)),
        weights_(sample.size(), 1),
        cyclic_(weights_),
        gains_{.values = weights_} {}

  Adjustment Run(std::optional<Segmentation> found) && {
    constexpr int kRounds = 4;
    if (found) std::swap(segmentation_, *found);
    for (int round = 0; round < kRounds; ++round) {
      const bool given = found && round == 0;
      // A step that the cycles were fitted across echoes in each, though less than half as loud.
      // So the largest breaks are put in place before the others.
      if (round == 1 && !found) KeepLargestBreaks();
      if (round > 0) DropEchoes();
      if (!given) FitCycles(round > 0);
      const bool uneven = WeighRows();
      const bool scaled = ChooseGains();
      if (given && !uneven && !scaled) {
        const std::vector<double> values = Adjusted(gains_);
        return {values, values, segmentation_};
      }
      Sample adjusted = sample_;
      adjusted.values = Adjusted(gains_);
      segmentation_ = Segmented(adjusted, uneven ? weights_ : Values(), gains_.breaks);
    }
    std::vector<double> values = Adjusted(gains_);
    std::vector<double> steadied = Levels(values, segmentation_);
    for (std::size_t t = 0; t < values.size(); ++t)
      steadied[t] = values[t] + (values[t] - steadied[t]) * (std::sqrt(cyclic_[t]) - 1);
    return {values, std::move(steadied), segmentation_, WildRows(), gains_.values.back()};
  }

 private:
  std::vector<double> Adjusted(const Gains& gains) const {
    std::vector<double> y = sample_.values;
    for (std::size_t t = 0; t < y.size(); ++t) y[t] -= gains.values[t] * effects_[t];
    return y;
  }

  std::vector<double> Levels(Values y, const Segmentation& segmentation) const {
    const Values x = segmentation.trend == Trend::kLinear ? sample_.times : Values();
    return WeightedLines(y, x, weights_).Fitted(x, segmentation.breaks);
  }

  std::vector<double> Deviations(const Gains& gains, const Segmentation& segmentation) const {
    std::vector<double> y = Adjusted(gains);
    SubtractMultiple(1, Levels(y, segmentation), y);
    return y;
  }

  std::vector<double> Standardised(std::vector<double> deviations) const {
    for (std::size_t t = 0; t < deviations.size(); ++t) deviations[t] *= std::sqrt(weights_[t]);
    return deviations;
  }

  std::vector<std::size_t> WildRows() const {
    constexpr double kWild = 6;  // Standard deviations.
    const std::vector<double> z = Standardised(Deviations(gains_, segmentation_));
    const double bound = kWild * std::sqrt(SumOfSquares(z) / CountOf(z)) + 1e3 * sample_.noise;
    std::vector<std::size_t> rows = Spikes(z);
    std::erase_if(rows, [&](std::size_t row) { return std::abs(z[row]) < bound; });
    return rows;
  }

  // 1 where the cycles leap, since a leap is seldom the same twice.
  Grouping Edges() const {
    constexpr double kLeap = 5;  // Times the upper quartile of their steps.
    std::vector<double> steps = Differences(effects_);
    for (double& step : steps) step = std::abs(step);
    const double leap = kLeap * Quantile(steps, 0.75);
    Grouping edges{0};
    for (const double step : steps) edges.push_back(step > leap ? 1 : 0);
    return edges;
  }

  // Those at which the lines part by more than half of the most that they do.
  void KeepLargestBreaks() {
    const std::vector<double> steps = Differences(Levels(Adjusted(gains_), segmentation_));
    const double largest = LargestMagnitude(steps);
    std::erase_if(segmentation_.breaks, [&](std::size_t row) {
      return 2 * std::abs(steps[row - 1]) < largest &&
             !std::ranges::binary_search(gains_.breaks, row);
    });
  }

  // Of three or more breaks at one place in the cycle, the largest is the cause of the others.
  void DropEchoes() {
    constexpr double kNear = 0.01;  // Of a cycle.
    if (cycles_.empty()) return;
    const std::vector<double> steps = Differences(Levels(Adjusted(gains_), segmentation_));
    const std::vector<std::size_t> breaks = segmentation_.breaks;
    const double period = cycles_.steps();
    std::erase_if(segmentation_.breaks, [&](std::size_t row) {
      int alike = 0;
      bool outdone = false;
      for (const std::size_t other : breaks) {
        const double apart = std::abs(sample_.times[row] - sample_.times[other]);
        if (2 * apart < period || std::abs(std::remainder(apart, period)) > kNear * period)
          continue;
        ++alike;
        outdone |= std::abs(steps[other - 1]) > std::abs(steps[row - 1]);
      }
      return alike >= 2 && outdone;
    });
  }

  // A `robust` fit gives wild rows less weight, lest they echo.
  void FitCycles(bool robust) {
    constexpr double kWild = 2.5;  // Times the size that one deviation in ten passes.
    if (cycles_.empty()) return;
    for (int sweep = 0; sweep < (segmentation_.breaks.empty() ? 2 : 6); ++sweep) {
      const std::vector<double> deviations = Deviations(gains_, segmentation_);
      std::vector<double> weights = weights_;
      if (robust) {
        std::vector<double> sizes = Standardised(deviations);
        for (double& size : sizes) size = std::abs(size);
        const double wild = kWild * Quantile(sizes, 0.9) + sample_.noise;
        for (std::size_t t = 0; t < sizes.size(); ++t)
          weights[t] /= std::max(1.0, Square(sizes[t] / wild));
      }
      cycles_.Improve(instants_, deviations, gains_.values, weights);
      effects_ = cycles_.At(instants_);
    }
  }

  // Returns whether the noise is uneven.
  bool WeighRows() {
    constexpr std::size_t kHeights = 6;
    constexpr std::size_t kLevels = 16;
    constexpr double kPersistent = 0.7;
    const std::vector<double> deviations = Deviations(gains_, segmentation_);
    if (Sparse(sample_.values) || LargestMagnitude(deviations) < 1e3 * sample_.noise) return false;
    const std::vector<double> shocks = Innovations(deviations);
    Fill(weights_, 1);
    bool uneven = !cycles_.empty() && WeighGroups(shocks, Edges(), weights_);
    cyclic_ = weights_;
    // Deviations that persist are as large where the shocks are small as anywhere.
    if (Autocorrelation(deviations) > kPersistent) return uneven;
    uneven |= !cycles_.empty() && WeighGroups(shocks, ByRank(effects_, kHeights), weights_);
    uneven |= !hours_.empty() && WeighGroups(shocks, hours_, weights_);
    cyclic_ = weights_;
    if (!uneven && std::ranges::min(gains_.values) == 1) return false;
    const Grouping levels = ByRank(Levels(Adjusted(gains_), segmentation_), kLevels);
    return WeighGroups(shocks, levels, weights_) || uneven;
  }

  // Gains in proportion to the level. The level depends on them in turn, by as much as a segment
  // is short of whole cycles, so they are found by Newton's method.
  std::optional<Gains> Proportional(const Segmentation& segmentation) const {
    constexpr double kLeastDerivative = 0.3;
    constexpr double kTrough = 0.1;
    const double usual = Mean(sample_.values);
    if (std::ranges::min(sample_.values) < 0 || usual <= 0) return std::nullopt;
    const std::vector<double> lean = Levels(effects_, segmentation);
    Gains gains{.values = std::vector<double>(lean.size(), 1)};
    for (int round = 0; round < 4; ++round) {
      const std::vector<double> levels = Levels(Adjusted(gains), segmentation);
      // A brief rise in the trough says nothing of the peaks, and would be magnified without end.
      const double held =
          Quantile(levels, std::max(0.5, 1 - cycles_.steps() / CountOf(levels))) / usual;
      for (std::size_t t = 0; t < levels.size(); ++t) {
        double& gain = gains.values[t];
        gain += (levels[t] / usual - gain) / std::max(kLeastDerivative, 1 + lean[t] / usual);
        gain = std::max(0.0, lean[t] < -kTrough * usual ? std::min(gain, held) : gain);
      }
    }
    return gains;
  }

  // By Schwarz's criterion. Returns whether the gain varies.
  bool ChooseGains() {
    if (cycles_.empty()) return false;
    // The search for gains knows of no slopes, so they are taken off. A segment that is shorter
    // than a cycle may be a misfit of the gain, and so neither its slope nor its dates count.
    std::vector<double> rises = Differences(Levels(Adjusted(gains_), segmentation_));
    const std::vector<std::size_t>& breaks = segmentation_.breaks;
    std::vector<std::size_t> lasting;
    bool last_was_long = false;
    for (std::size_t i = 0; i <= breaks.size(); ++i) {
      const std::size_t start = i > 0 ? breaks[i - 1] : 0;
      const std::size_t length = (i < breaks.size() ? breaks[i] : sample_.size()) - start;
      const bool is_long = std::cmp_greater(length, cycles_.steps());
      if (i > 0) rises[start - 1] = 0;
      if (!is_long) Fill(std::span(rises).subspan(start, length - 1), 0);
      if (std::exchange(last_was_long, is_long) && is_long) lasting.push_back(start);
    }
    std::vector<double> y = sample_.values;
    SubtractMultiple(1, PartialSums(rises), std::span(y).subspan(1));
    const Gains own = FindGains(y, effects_, weights_, cycles_.steps());
    Segmentation all{.trend = segmentation_.trend};
    std::ranges::set_union(lasting, own.cuts, std::back_inserter(all.breaks));
    const double count = CountOf(sample_);
    const auto score = [&](const Gains& gains, double terms) {
      const double squares = SumOfSquares(Innovations(Standardised(Deviations(gains, all))));
      return count * std::log(squares / count + Square(sample_.noise)) + terms * std::log(count);
    };
    gains_ = {.values = std::vector<double>(sample_.size(), 1)};
    const double constant = score(gains_, 0);
    double least = constant;
    const auto consider = [&](const Gains& gains, double terms) {
      if (const double rival = score(gains, terms); rival < least) {
        least = rival;
        gains_ = gains;
      }
    };
    if (const std::optional<Gains> gains = Proportional(all)) consider(*gains, 1);
    if (!own.breaks.empty()) consider(own, 3 * CountOf(own.breaks));
    return least < constant;
  }

  const Sample& sample_;
  Instants instants_;
  const Grouping& hours_;
  CycleFit& cycles_;
  std::vector<double> effects_;
  std::vector<double> weights_;
  std::vector<double> cyclic_;  // The weights without the level's part.
  Gains gains_;
  Segmentation segmentation_{.trend = Trend::kLinear};
};

}  // namespace

Adjustment Adjust(const Sample& sample, Instants instants, const Grouping& hours, CycleFit& cycles,
                  std::optional<Segmentation> found) {
  return Adjuster(sample, instants, hours, cycles).Run(std::move(found));
}

}  // namespace breakwatch
