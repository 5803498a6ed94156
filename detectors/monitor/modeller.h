#pragma once

#include <optional>

#include "detectors/model/model.h"
#include "detectors/monitor/options.h"

namespace breakwatch {

// Fewer usable rows than this cannot carry a model.
inline constexpr std::size_t kFewestRows = 10;

// Chooses and builds models for one series at one moment, as its options and its budget ask.
struct Modeller {
  const MonitorOptions& options;
  double false_alarm_every = 0;
  int calendar_period = 0;
  std::optional<ModelSpec> incumbent;  // None before the first fit.
  std::int64_t now = 0;                // The index after the sample's last row.
  std::optional<int> season;           // As in the options, which it overrides.

  // How much more evidence, in twice the log likelihood, the budget asks than the usual penalties.
  double Caution() const;

  Choice Choose(const Sample& sample, bool reconsider = true) const;
  Model Build(const Sample& sample, const Choice& choice, bool was_clustered) const;

  // The row of a moderate break within the warm-up. It would pass for persistence, and dull the
  // monitor for as long as it stayed in the history.
  std::optional<std::size_t> FindEarlyBreak(const Sample& sample) const;
};

}  // namespace breakwatch
