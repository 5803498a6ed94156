#include "detectors/unit_root/smooth_transition.h"

#include <algorithm>

#include "detectors/inference/simulation.h"

namespace breakwatch {
namespace {

constexpr int kMidpoints = 49;
constexpr int kSpeeds = 12;
constexpr int kRefinements = 3;
constexpr std::size_t kLongestStored = 2000;

// A transition by its place on the grid, which need not be whole.
struct Place {
  double midpoint = 0;
  double speed = 0;
};

// Fits transitions to samples of one length. The grid's regressors do not depend on the data, so
// they are made once for all the draws of a simulation.
class TransitionSearch {
 public:
  TransitionSearch(const SmoothTransitionOptions& options, std::size_t length)
      : options_(options),
        length_(length),
        trend_(OrthonormalBasis(TrendTerms(options.trend, length))) {
    for (int i = 0; i < kMidpoints * kSpeeds && length <= kLongestStored; ++i)
      grid_.push_back(Basis(PlaceOf(i)));
  }

  TestResult Statistic(Values y, const LagChoice& lags) const {
    std::vector<double> rest = Detrended(y, trend_);
    Place best;
    double most = -1;
    const auto consider = [&](const Place& place, const Columns& basis) {
      double explained = 0;
      for (const auto& direction : basis) explained += Square(Dot(direction, rest));
      if (explained <= most) return;
      most = explained;
      best = place;
    };
    for (int i = 0; i < kMidpoints * kSpeeds; ++i) {
      grid_.empty() ? consider(PlaceOf(i), Basis(PlaceOf(i))) : consider(PlaceOf(i), grid_[i]);
    }
    for (int round = 1; round <= kRefinements; ++round) {
      const double step = std::ldexp(1, -round);
      for (const Place move : {Place{step, 0}, Place{-step, 0}, Place{0, step}, Place{0, -step}}) {
        const Place place{std::clamp(best.midpoint + move.midpoint, 0.0, kMidpoints - 1.0),
                          std::clamp(best.speed + move.speed, 0.0, kSpeeds - 1.0)};
        consider(place, Basis(place));
      }
    }
    const char* name = options_.transition == Transition::kLogistic ? "lstr" : "estr";
    TestResult result = RootStatistic(name, {Detrended(rest, Basis(best)), {}}, lags);
    result.breaks = {std::min(static_cast<std::size_t>(Midpoint(best)), length_ - 1)};
    result.details.emplace_back("speed", Speed(best));
    return result;
  }

 private:
  static Place PlaceOf(int i) {
    return {std::floor(i / static_cast<double>(kSpeeds)), static_cast<double>(i % kSpeeds)};
  }

  // From 2% to 98% of the sample, with t counted from 1.
  double Midpoint(const Place& place) const {
    return (place.midpoint + 1) / (kMidpoints + 1) * static_cast<double>(length_);
  }

  // From a transition that takes the whole sample to one that takes a step, evenly in logarithms.
  double Speed(const Place& place) const {
    const bool logistic = options_.transition == Transition::kLogistic;
    const double slowest = -std::log(static_cast<double>(length_)) * (logistic ? 1 : 2);
    return std::exp(std::lerp(slowest, logistic ? std::log(5) : 0, place.speed / (kSpeeds - 1)));
  }

  // Orthonormal, and orthogonal to the trend.
  Columns Basis(const Place& place) const {
    const double midpoint = Midpoint(place);
    const double speed = Speed(place);
    Columns terms(2, std::vector<double>(length_));
    for (std::size_t t = 0; t < length_; ++t) {
      const double distance = static_cast<double>(t + 1) - midpoint;
      terms[0][t] = options_.transition == Transition::kLogistic
                        ? 1 / (1 + std::exp(std::clamp(-speed * distance, -40.0, 40.0)))
                        : 1 - std::exp(-std::min(speed * Square(distance), 40.0));
      terms[1][t] = distance * terms[0][t];
    }
    if (options_.model == BreakModel::kLevel) terms.pop_back();
    if (options_.model == BreakModel::kSlope) terms.erase(terms.begin());
    for (auto& term : terms) ProjectOut(trend_, term);
    return OrthonormalBasis(terms);
  }

  SmoothTransitionOptions options_;
  std::size_t length_;
  Columns trend_;
  std::vector<Columns> grid_;
};

}  // namespace

TestResult SmoothTransitionTest(Values y, const SmoothTransitionOptions& options) {
  if (options.trend == Trend::kNone ||
      (options.trend == Trend::kConstant && options.model != BreakModel::kLevel)) {
    throw std::invalid_argument(
        "a smooth transition needs a constant, and one of the slope needs a trend");
  }
  RequireSample(y, 2 * kShortestTested);
  TestResult result = TransitionSearch(options, y.size()).Statistic(y, options.lags);
  std::optional<TransitionSearch> search;
  JudgeOnWalks(result, y.size(), KeyOf("", options.trend, options.model), 2 * kDearDraws,
               [&](Values walk, int lags) {
                 if (!search) search.emplace(options, walk.size());
                 return search->Statistic(walk, {.fixed = lags}).statistic;
               });
  result.Conclude("a unit root", "the series is stationary around a trend that changes smoothly");
  return result;
}

}  // namespace breakwatch
