#pragma once

#include <array>

#include "detectors/sequential/chart.h"

// The settings of the classical monitors. They follow a model's residuals and keep a significance
// level, so OlsMonitors runs them, and they take no share of the budget.

namespace breakwatch {

struct OlsCusumChart {
  static constexpr std::string_view kName = "ols_cusum";
  static constexpr std::array kParameters{
      Parameter{"level", 1e-6, 0.5, &DetectorOptions::ols_cusum_level}};
};

struct OlsMosumChart {
  static constexpr std::string_view kName = "ols_mosum";
  static constexpr std::array kLevels{0.05, 0.01};
  static constexpr std::array kWindows{0.25, 0.5, 1.0};
  static constexpr std::array kParameters{
      Parameter{.name = "level", .field = &DetectorOptions::ols_mosum_level, .tabulated = kLevels},
      Parameter{
          .name = "window", .field = &DetectorOptions::ols_mosum_window, .tabulated = kWindows}};
};

template <>
struct Registered<static_cast<int>(Detector::kOlsCusum)> {
  using Chart = OlsCusumChart;
};
template <>
struct Registered<static_cast<int>(Detector::kOlsMosum)> {
  using Chart = OlsMosumChart;
};

}  // namespace breakwatch
