#include "detectors/model/decomposition.h"

#include <limits>

#include "detectors/core/vectorised.h"

namespace breakwatch {
namespace {

void FitBaselines(const Sample& sample, Form form, Decomposition& parts) {
  parts.baselines.clear();
  parts.baselines.reserve(sample.segments.size());
  parts.deviations.resize(sample.size());
  parts.cycles.resize(sample.size());
  for (std::size_t segment = 0; segment < sample.segments.size(); ++segment) {
    const Baseline& baseline = parts.baselines.emplace_back(
        sample, segment, form, segment == 0 ? nullptr : &parts.baselines.back());
    std::size_t first = sample.segments[segment].start;
    const std::size_t end = sample.EndOf(segment);
    if (first >= end) continue;
    double* deviations = parts.deviations.data();
    double* cycles = parts.cycles.data();
    if (form == Form::kDifference) {
      deviations[first] = cycles[first] = 0;
      ++first;
    }
    baseline.Deviations(sample, first, {deviations + first, end - first});
    ForEach(first, end, [=, noise = sample.noise](std::size_t i) {
      deviations[i] = std::abs(deviations[i]) > noise ? deviations[i] : 0;
      cycles[i] = std::numeric_limits<double>::infinity();
    });
  }
  for (const std::size_t shock : sample.shocks) parts.cycles[shock] = 0;
}

using Phases = ScratchOf<std::size_t>;

// Moves the deviations' mean in each phase into the profile, and counts the phases' rows. Returns
// the largest move.
double RefineProfile(const Sample& sample, Form form, const Phases& phases, Scratch& counts,
                     Decomposition& parts) {
  const std::size_t period = parts.profile.size();
  const bool differenced = form == Form::kDifference;
  const bool skip_gaps = differenced && !sample.Gapless();
  Scratch means(period, 0.0);
  counts.assign(period, 0);
  for (std::size_t i = 0; i < sample.size(); ++i) {
    // A difference across a gap belongs to no one phase.
    if (parts.cycles[i] == 0 || (skip_gaps && sample.times[i] - sample.times[i - 1] > 1.5))
      continue;
    means[phases[i]] += parts.deviations[i];
    ++counts[phases[i]];
  }
  for (std::size_t phase = 0; phase < period; ++phase) means[phase] /= Larger(counts[phase], 1);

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

// Starts from baselines that were fitted without a season.
void FitSeason(const Sample& sample, Form form, int season, Decomposition& parts) {
  constexpr int kMostRounds = 40;
  constexpr double kTolerance = 0.01;  // Of the deviations' size.
  parts.profile.resize(season);
  const Phases phases = PhasesOf(sample, season);
  Sample adjusted = sample;
  Scratch counts;
  for (int round = 1;; ++round) {
    const double size = std::sqrt(SumOfSquares(parts.deviations) / CountOf(sample));
    const double move = RefineProfile(sample, form, phases, counts, parts);
    if (move <= std::max(kTolerance * size, sample.noise / 4) || round == kMostRounds) break;
    for (std::size_t i = 0; i < sample.size(); ++i) {
      adjusted.values[i] = sample.values[i] - parts.profile[phases[i]];
    }
    FitBaselines(adjusted, form, parts);
  }
  for (std::size_t i = 0; i < sample.size(); ++i) {
    if (parts.cycles[i] > 0) parts.cycles[i] = counts[phases[i]];
  }
}

}  // namespace

void Decomposition::Inflate(double times, std::span<double> out) const {
  if (profile.empty()) {
    std::copy(deviations.begin(), deviations.end(), out.begin());
    return;
  }
  ForEach(0, deviations.size(), [=, x = deviations.data(), counts = cycles.data()](std::size_t i) {
    const double inflated = x[i] * std::sqrt(1 + times / Larger(counts[i] - 1, 1));
    out[i] = counts[i] > 1 ? inflated : 0;
  });
}

Decomposition Decompose(const Sample& sample, Form form, int season) {
  Decomposition parts;
  FitBaselines(sample, form, parts);
  if (season > 0) FitSeason(sample, form, season, parts);
  parts.autocorrelation = Autocorrelation(parts.deviations);
  return parts;
}

}  // namespace breakwatch
