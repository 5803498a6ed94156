#include "detectors/monitor/regime_bank.h"

#include <limits>

namespace breakwatch {
namespace {

constexpr std::size_t kRegimesKept = 8;
constexpr double kUnlike = std::numeric_limits<double>::infinity();

// A match may be off by this share of the change and this many standard errors, but never by so
// much that it is nearly as far as the regime just left.
constexpr double kSlack = 0.1;
constexpr double kStandardErrors = 2.5;
constexpr double kLargestShare = 0.45;

constexpr double kLargestScaleRatio = 2.5;

double Distance(Values a, Values b) {
  double sum = 0;
  for (std::size_t j = 0; j < a.size(); ++j) sum += Square(a[j] - b[j]);
  return std::sqrt(sum);
}

}  // namespace

void RegimeBank::Remember(const Moment& start, const Finding& finding) {
  if (regimes_.size() == kRegimesKept) regimes_.erase(regimes_.begin());
  regimes_.push_back({start, finding.old_baseline, finding.estimate.scale_before});
}

// As a share of what is allowed.
double RegimeBank::Mismatch(const Past& past, const Finding& finding) {
  const BreakEstimate& estimate = finding.estimate;
  const bool has_level =
      past.baseline.form() != Form::kDifference && finding.old_baseline.form() != Form::kDifference;
  const BaselineRow zeros{};
  const Point origin{0, finding.time, Values(zeros).first(past.baseline.relation().size())};
  const auto level = [&](const Baseline& baseline) { return baseline.Expected(origin, origin); };
  const double size = std::abs(finding.distance);
  const double allowed =
      std::min(kLargestShare * size, kSlack * size + kStandardErrors * estimate.standard_error);

  if (estimate.change == Change::kVariance) {
    const double moved = has_level ? level(past.baseline) - level(finding.old_baseline) : 0;
    if (std::abs(moved) > std::max(estimate.scale_before, estimate.scale_after)) return kUnlike;
    return std::abs(past.scale - finding.after) / allowed;
  }
  if (std::abs(std::log(past.scale / estimate.scale_after)) > std::log(kLargestScaleRatio)) {
    return kUnlike;
  }
  if (estimate.change == Change::kSlope) {
    return std::abs(past.baseline.slope() - finding.after) / allowed;
  }
  if (estimate.change == Change::kLevel) {
    return has_level ? std::abs(level(past.baseline) - finding.after) / allowed : kUnlike;
  }
  const Values now = finding.new_baseline.relation();
  const double left = Distance(finding.old_baseline.relation(), now);
  return Distance(past.baseline.relation(), now) / (2 * kSlack * left);
}

std::optional<Moment> RegimeBank::Recognise(const Finding& finding) const {
  std::optional<Moment> start;
  double least = 1;
  for (std::size_t i = 0; i + 1 < regimes_.size(); ++i) {
    const double mismatch = Mismatch(regimes_[i], finding);
    if (mismatch < least) {
      least = mismatch;
      start = regimes_[i].start;
    }
  }
  return start;
}

}  // namespace breakwatch
