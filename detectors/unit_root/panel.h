#pragma once

#include <string>
#include <vector>

#include "detectors/unit_root/adf.h"

namespace breakwatch {

struct PanelOptions {
  Trend trend = Trend::kConstant;
  std::vector<LagChoice> lags = {{}};  // One for all series, or one for each.
  // Subtracts each date's mean across the series first, to lessen their correlation.
  bool time_effects = false;
  std::vector<std::string> names;  // For the parts; optional.
};

// Im, Pesaran and Shin (2003). Null: every series has a unit root, and they are independent. The
// statistic is the mean of their ADF t-ratios, which are the parts; the detail `w` is that mean
// standardised by simulated moments.
TestResult ImPesaranShinTest(Columns series, const PanelOptions& options = {});

}  // namespace breakwatch
