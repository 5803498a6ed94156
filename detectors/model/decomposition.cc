#include "detectors/model/decomposition.h"

#include <limits>

namespace breakwatch {
namespace {

void FitBaselines(const Sample& sample, Form form, Decomposition& parts) {
  parts.baselines.clear();
  parts.deviations.assign(sample.size(), 0);
  parts.cycles.assign(sample.size(), 0);
  BaselineRow row;
  for (std::size_t segment = 0; segment < sample.segments.size(); ++segment) {
    Baseline baseline(sample, segment, form, segment == 0 ? nullptr : &parts.baselines.back());
    const std::size_t start = sample.segments[segment].start;
    for (std::size_t i = form == Form::kDifference ? start + 1 : start; i < sample.EndOf(segment);
         ++i) {
      const double deviation =
          baseline.Deviation(sample.At(i), sample.At(i == 0 ? 0 : i - 1), row.data());
      parts.deviations[i] = std::abs(deviation) > sample.noise ? deviation : 0;
      parts.cycles[i] = std::numeric_limits<double>::infinity();
    }
    parts.baselines.push_back(std::move(baseline));
  }
  for (const std::size_t shock : sample.shocks) parts.cycles[shock] = 0;
}

// Moves the deviations' mean in each phase into the profile, and counts the phases' rows. Returns
// the largest move.
double RefineProfile(const Sample& sample, Form form, Decomposition& parts) {
  const std::size_t period = parts.profile.size();
  const bool differenced = form == Form::kDifference;
  std::vector<double> means(period);
  std::vector<double> counts(period);
  for (std::size_t i = 0; i < sample.size(); ++i) {
    // A difference across a gap belongs to no one phase.
    if (parts.cycles[i] == 0 || (differenced && sample.times[i] - sample.times[i - 1] > 1.5)) {
      continue;
    }
    const std::size_t phase = PhaseOf(sample.times[i], period);
    means[phase] += (parts.deviations[i] - means[phase]) / ++counts[phase];
  }
  for (std::size_t i = 0; i < sample.size(); ++i) {
    if (parts.cycles[i] > 0) parts.cycles[i] = counts[PhaseOf(sample.times[i], period)];
  }

  const double overall = Mean(means);
  double effect = 0;
  double largest = 0;
  for (std::size_t phase = 0; phase < period; ++phase) {
    effect = (differenced ? effect : 0) + means[phase] - overall;
    parts.profile[phase] += effect;
    largest = std::max(largest, std::abs(means[phase] - overall));
  }
  const double centre = Mean(parts.profile);
  for (double& value : parts.profile) value -= centre;
  return largest;
}

}  // namespace

Decomposition Decompose(const Sample& sample, Form form, int season) {
  constexpr int kMostRounds = 40;
  constexpr double kTolerance = 0.01;  // Of the deviations' size.
  Decomposition parts;
  FitBaselines(sample, form, parts);
  parts.profile.resize(season);
  for (int round = 1; season > 0; ++round) {
    const double size = std::sqrt(SumOfSquares(parts.deviations) / CountOf(sample));
    const double move = RefineProfile(sample, form, parts);
    if (move <= std::max(kTolerance * size, sample.noise / 4) || round == kMostRounds) break;
    FitBaselines(WithoutSeason(sample, parts.profile), form, parts);
  }
  return parts;
}

}  // namespace breakwatch
