#pragma once

#include <optional>

#include "detectors/unit_root/adf.h"

namespace breakwatch {

// Whether a break arrives through the series' own dynamics, or all at once.
enum class Outlier { kInnovational, kAdditive };
constexpr auto NamesOf(Outlier /*tag*/) {
  return std::to_array<std::string_view>({"innovational", "additive"});
}

struct PerronOptions {
  std::size_t position = 0;  // Of the first observation of the new regime.
  BreakModel model = BreakModel::kBoth;
  // As in the paper: additive for a change of slope alone, and otherwise innovational.
  std::optional<Outlier> outlier;
  LagChoice lags;
};

// Perron (1989). Null: a unit root, with a break at a known date. Alternative: stationary around a
// trend that breaks there. Critical values are simulated at that date; those published for the
// additive slope model are too negative. The innovational form gives its coefficients as details.
TestResult PerronTest(Values y, const PerronOptions& options);

}  // namespace breakwatch
