#include "detectors/monitor/wild_values.h"

namespace breakwatch {
namespace {

// A residual below this share of the wild limit is unremarkable: 3.5 for Gaussian noise.
constexpr double kUnremarkable = 0.7;

// How much better, in squared standard deviations, one story must fit to be believed.
constexpr double kMargin = 6;

}  // namespace

WildOutcome JudgeWildValue(const Model& model, std::span<const Point> held, int confirm) {
  if (held.size() < 2) return WildOutcome::kUndecided;
  const Tails& tails = model.scorer().tails();
  const double unremarkable = kUnremarkable * tails.wild;
  Model::Forecast first;
  Model::Forecast latest;
  model.Predict(held.front(), first);
  model.Predict(held.back(), latest);
  if (std::abs(latest.surprise) < unremarkable &&
      std::abs(model.Displacement(latest)) < std::abs(model.Displacement(first)) / 2) {
    return WildOutcome::kOutlier;
  }
  if (std::ssize(held) < confirm) return WildOutcome::kUndecided;

  // After one large innovation the next residuals are ordinary. After a shift of the level they
  // keep the part of it that the lags do not explain, which in differences is nothing.
  const bool differenced = model.spec().form == Form::kDifference;
  Model follower = model;
  follower.Pass(held.front(), first);
  double kept = 1;
  double shift_advantage = 0;
  for (std::size_t j = 1; j < held.size(); ++j) {
    follower.Predict(held[j], latest);
    follower.Pass(held[j], latest);
    if (std::abs(latest.surprise) >= unremarkable) return WildOutcome::kJump;
    const double lag = j <= model.autoregression().size() ? model.autoregression()[j - 1] : 0;
    kept = (differenced ? 0 : kept) - lag;
    shift_advantage += Square(latest.surprise) - Square(latest.surprise - kept * first.surprise);
  }
  if (!differenced && shift_advantage < -kMargin) return WildOutcome::kFading;
  const bool beyond_shocks = std::abs(first.surprise) > tails.jump;
  return beyond_shocks || (!differenced && shift_advantage > kMargin) ? WildOutcome::kJump
                                                                      : WildOutcome::kOrdinary;
}

}  // namespace breakwatch
