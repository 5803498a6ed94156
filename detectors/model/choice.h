#pragma once

#include <optional>

#include "detectors/model/season_search.h"

namespace breakwatch {

struct ChoiceOptions {
  // What the user fixed. A season of 0 is none.
  std::optional<Form> form;
  std::optional<int> lags;
  std::optional<int> season;

  SeasonHints hints;
  std::optional<ModelSpec> incumbent;  // Kept unless another is clearly better.
  double caution = 0;  // A further penalty on taking a persistent series for a stationary one.
  // Whether to look for a new season, and to ask if the sample's breaks were needed at all.
  bool reconsider = true;
};

struct Choice {
  ModelSpec spec;  // Without `clustered`, which is settled on the residuals.
  Decomposition parts;
  // Minus twice the log likelihood, plus penalties. Comparable between segmentations of a sample.
  double score = 0;
  // The sample's breaks turned out to be a season or a trend: `parts` has a single baseline.
  bool drops_breaks = false;
};

// Chooses the form, the lags and the season by penalised likelihood, over all the sample's regimes:
// each has its own baseline and they share the rest. So a young regime is judged mostly by the ones
// before it.
Choice ChooseModel(const Sample& sample, const ChoiceOptions& options);

}  // namespace breakwatch
